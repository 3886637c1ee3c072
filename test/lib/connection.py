"""A connection to the server that the PG* variables name, on which every value is text."""

import sys
import time
from dataclasses import dataclass

import psycopg
from psycopg.adapt import AdaptersMap, Transformer
from psycopg.pq import ExecStatus
from psycopg.types.string import TextBinaryLoader, TextLoader

Row = tuple[str | None, ...]

AS_TEXT = AdaptersMap()
AS_TEXT.register_loader(0, TextLoader)  # serves each type that has no loader of its own
AS_TEXT.register_loader(0, TextBinaryLoader)  # psycopg asks for one in a binary COPY


@dataclass(frozen=True)
class Reply:
    rows: list[Row]
    ms: float  # from sending the statement until its last row has arrived, as for psql's \timing


class Connection:
    def __init__(self) -> None:
        self.driver = psycopg.connect(autocommit=True, client_encoding="UTF8", context=AS_TEXT)
        self.driver.add_notice_handler(self.on_notice)
        self.loader = Transformer(self.driver)

    def __enter__(self):
        return self

    def __exit__(self, *_: object) -> None:
        self.driver.close()

    def on_notice(self, notice: psycopg.errors.Diagnostic) -> None:
        print(f"{notice.severity}:  {notice.message_primary}", file=sys.stderr)

    def execute(self, statement: str) -> Reply:
        """Raises psycopg.Error. Several statements are one transaction, and the last replies."""
        # Not through a cursor, whose own work would outweigh a quick query.
        text = statement.encode()
        start = time.perf_counter()
        result = self.driver.pgconn.exec_(text)
        ms = (time.perf_counter() - start) * 1000
        if result.status == ExecStatus.FATAL_ERROR:
            error = psycopg.errors.error_from_result(result)
            error.statement = statement
            raise error
        self.loader.set_pgresult(result)
        return Reply(self.loader.load_rows(0, result.ntuples, tuple) if result.ntuples else [], ms)

    def answers(self, statements: str) -> list[list[Row]]:
        """The rows of each of the statements that is a query."""
        cursor = self.driver.execute(statements, prepare=False)
        return [each.fetchall() for each in cursor.results() if each.pgresult.nfields]

    def copy(self, statement: str):
        """A context in which to read or write the data of a COPY."""
        return self.driver.cursor().copy(statement)
