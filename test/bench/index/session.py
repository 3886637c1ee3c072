"""A connection that times statements as a client sees them."""

import shutil
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import psycopg
from connection import Connection


@dataclass(frozen=True)
class Result:
    rows: list[str]
    ms: float


class Session(Connection):
    def __init__(self, **settings: object) -> None:
        super().__init__()
        for name, value in settings.items():
            self.run(f"SET {name} = '{value}'")

    def run(self, statement: str) -> Result:
        try:
            reply = self.execute(statement)
        except psycopg.Error as error:
            sys.exit(f"bench: this statement failed: {statement}\n{error}")
        return Result(["|".join(map(str, row)) for row in reply.rows], reply.ms)

    def copy_to(self, table: str, file: Path, options: str) -> None:
        with self.copy(f"COPY {table} TO STDOUT ({options})") as copy, file.open("wb") as output:
            output.writelines(copy)

    def copy_from(self, table: str, file: Path, options: str) -> None:
        with self.copy(f"COPY {table} FROM STDIN ({options})") as copy, file.open("rb") as source:
            shutil.copyfileobj(source, copy)

    def number(self, query: str) -> float:
        return float(self.run(query).rows[0])

    def mebibytes(self, *relations: str) -> float:
        return sum(self.number(f"SELECT pg_relation_size('{r}')") for r in relations) / 2**20

    def run_watching_memory(self, statement: str) -> tuple[Result, float]:
        """Also returns the peak of the backend's private memory in MiB, sampled every 2 ms."""
        status = Path(f"/proc/{int(self.number('SELECT pg_backend_pid()'))}/status")
        samples = []
        done = threading.Event()

        def sample() -> None:
            while True:
                samples.append(int(status.read_text().split("RssAnon:")[1].split()[0]) / 1024)
                if done.wait(0.002):
                    return

        watcher = threading.Thread(target=sample)
        watcher.start()
        try:
            result = self.run(statement)
        finally:
            done.set()
            watcher.join()
        return result, max(samples)
