"""A case is a query with the settings and the statements around it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from database import CHANGES, TABLES, Database
from expressions import CONSTANTS, Column
from grammar import Queries, Query

PARALLEL = "parallel_setup_cost = 0, parallel_tuple_cost = 0, min_parallel_table_scan_size = 0"
SETTINGS = (
    *[""] * 90,
    *["enable_seqscan = off"] * 60,
    *["cpu_tuple_cost = 1"] * 30,
    *["enable_seqscan = off, work_mem = 64"] * 5,
    *["enable_seqscan = off, enable_sort = off"] * 5,
    *["enable_seqscan = off, enable_hashagg = off"] * 5,
    *["enable_seqscan = off, enable_partitionwise_aggregate = on"] * 4,
    f"enable_seqscan = off, {PARALLEL}",  # rare, because a worker takes long to start
)
PARAMETERS = [Column("$1", "int"), Column("$2", "text")]
READER = "pg_read_all_data"  # a role that every server has, and that row security applies to


def set_local(settings: str) -> str:
    return "".join(f"SET LOCAL {setting}; " for setting in settings.split(", ") if setting)


@dataclass
class Case:
    query: Query
    settings: str
    # Each gives an answer. Together they make one transaction.
    steps: list[str]
    prepared: bool = False

    @staticmethod
    def draw(draw: Callable[[], float], database: Database, opaque: bool = False) -> "Case":
        queries = Queries(draw, database.relations, opaque)
        settings = queries.pick(SETTINGS)
        if not queries.chance(0.04):
            query = queries.statement()
            return Case(query, settings, [query.sql])

        queries.parameters = PARAMETERS
        query = queries.statement()
        mode = queries.pick(("force_generic_plan", "force_generic_plan", "force_custom_plan"))
        first, second = (
            f"EXECUTE q({', '.join(queries.pick(CONSTANTS[p.type]) for p in PARAMETERS)})"
            for _ in range(2)
        )
        words = set(re.findall(r"\w+", query.sql))
        table = queries.pick([name for name in TABLES if name in words] or TABLES)
        change = queries.pick(CHANGES).format(table=table)
        steps = [
            f"SET LOCAL plan_cache_mode = {mode}; PREPARE q(int, text) AS {query.sql}; {first}",
            f"SET LOCAL ROLE NONE; {change}; SET LOCAL ROLE {READER}; {second}",
        ]
        return Case(query, settings, steps, prepared=True)

    def script(self) -> str:
        return set_local(self.settings) + ";\n".join(self.steps)
