"""Range queries on 15 attributes of 100,000 values each, the shape of the PLWAH paper's data."""

from random import Random

import warehouse
from contest import KINDS, Contest, Query, between, report_times
from session import Session
from tables import Scale, create_table, generated_rows

VALUES = 100_000
COLUMNS = [f"f{number}" for number in range(1, 16)]


def query(columns: int, share: float, target: float | None = None) -> Query:
    def draw(chance: Random) -> str:
        chosen = chance.sample(COLUMNS, columns)
        conditions = (between(chance, column, VALUES, share) for column in chosen)
        return "SELECT count(*) FROM features WHERE " + " AND ".join(conditions)

    return Query(f"count, {100 * share:g}% ranges on {columns} of 15", draw, target)


QUERIES = [query(1, 0.0001), query(3, 0.1), query(15, 0.01), query(15, 0.2), query(15, 0.5, 3)]


def run(scale: Scale) -> None:
    rows = scale.rows // 10
    with Session() as admin:
        create_table(admin, "features", generated_rows(rows, dict.fromkeys(COLUMNS, VALUES), False))
        contest = Contest(admin, "features", COLUMNS, scale)
        contest.add_duckdb()
        times = contest.race(QUERIES, (*KINDS, "DuckDB"))
        contest.finish()
    report_times(f"15 attributes, {rows:,} rows", times | contest.build_figures(), {})

    # The other indexes would take long to build on this many rows.
    source = generated_rows(scale.rows, dict.fromkeys(COLUMNS, VALUES), False)
    title = f"15 attributes, {scale.rows:,} rows, beside DuckDB"
    warehouse.race(title, "features", source, f"({', '.join(COLUMNS)})", QUERIES, scale)
