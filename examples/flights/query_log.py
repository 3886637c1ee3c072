"""Records the SQL that the ORM sends, how long the server takes to answer, and the plan."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, event

SCAN_NODES = re.compile(r"Plwah(?:Aggregate|Scan)|(?:Bitmap Heap|Index Only|Index|Seq) Scan")


@dataclass
class LoggedQuery:
    title: str
    sql: str = ""
    parameters: Mapping[str, object] = field(default_factory=dict)
    ms: float = 0
    plan: str = ""

    @property
    def scan(self) -> str:
        """The node that reads the table."""
        # A node's conditions follow its name, and they may contain the user's text.
        node = SCAN_NODES.search(self.plan)
        return node[0] if node else "No scan"


class QueryLog:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.queries: list[LoggedQuery] = []

    @contextmanager
    def record(self, title: str) -> Iterator[None]:
        """Logs the one statement that the block runs. The time leaves out the ORM's own work."""
        query = LoggedQuery(title)
        start = 0.0

        def before(**_: Any) -> None:
            nonlocal start
            start = time.perf_counter()

        def after(statement: str, parameters: Mapping[str, object], **_: Any) -> None:
            query.ms = (time.perf_counter() - start) * 1000
            query.sql, query.parameters = statement, parameters

        event.listen(self.connection, "before_cursor_execute", before, named=True)
        event.listen(self.connection, "after_cursor_execute", after, named=True)
        try:
            yield
        finally:
            event.remove(self.connection, "before_cursor_execute", before)
            event.remove(self.connection, "after_cursor_execute", after)

        # The statement has placeholders, so here too the user's text travels apart from the SQL.
        plan = self.connection.exec_driver_sql(f"EXPLAIN (COSTS OFF) {query.sql}", query.parameters)
        query.plan = "\n".join(plan.scalars())
        self.queries.append(query)
