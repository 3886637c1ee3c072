"""What the suites of the standard benchmarks share: one large table, and DuckDB as the rival."""

import statistics
from collections.abc import Sequence

from contest import Contest, Query, Times
from report import against, table
from session import Session
from tables import Scale, load_table

KINDS = ("plwah", "DuckDB")


def draw_from(values: int, key: str, stream: int) -> str:
    """SQL for a uniform number below `values` that depends only on the key and the stream."""
    return f"((hashint8extended({key}, {stream}) & {2**63 - 1}) % {values})::int"


def element(values: Sequence[str], position: str) -> str:
    """SQL for one of the values, counted from 0."""
    return f"(ARRAY{list(values)})[1 + {position}]"


def one_of(values: Sequence[str], key: str, stream: int) -> str:
    return element(values, draw_from(len(values), key, stream))


def retail_cents(part: str) -> str:
    """SQL for a part's price, which both benchmarks derive from its key."""
    return f"(90000 + {part} / 10 % 20001 + 100 * ({part} % 1000))"


# Orders are placed from 1992-01-01 to 1998-08-02.
ORDER_DATE = f"date '1992-01-01' + {draw_from(2406, 'orderkey', 1)}"
SHIP_MODES = ("AIR", "FOB", "MAIL", "RAIL", "REG AIR", "SHIP", "TRUCK")


def order_lines(orders: str, rows: int) -> str:
    """Gives each order one to seven lines, each with an id of its own, up to that many in all."""
    return f"""
        SELECT *, 8 * orderkey::bigint + line AS id
        FROM (SELECT *, generate_series(1, 1 + {draw_from(7, "orderkey", 2)}) AS line
              FROM ({orders} OFFSET 0) orders) lines
        LIMIT {rows}"""


def race(
    title: str,
    name: str,
    source: str,
    index: str,
    queries: Sequence[Query],
    scale: Scale,
    mean_target: float | None = None,
    worst_target: float | None = None,
) -> None:
    with Session() as admin:
        load_table(admin, name, source)
        contest = Contest(admin, name, [], scale, kinds=())
        contest.add("plwah", [f"USING plwah {index}"])
        contest.add_duckdb()
        times = contest.race(queries, KINDS)
        contest.finish()
    report(title, contest, queries, times, mean_target, worst_target)


def report(
    title: str,
    contest: Contest,
    queries: Sequence[Query],
    times: Times,
    mean_target: float | None = None,
    worst_target: float | None = None,
) -> None:
    rows: list[list[str | float]] = []
    ratios = {q: row["DuckDB"] / row["plwah"] for q, row in times.items() if "DuckDB" in row}
    for query in queries:
        row = times[query.title]
        verdict = against(ratios.get(query.title), query.target)
        plan = contest.plans[query.title]
        rows.append([query.title, *verdict, row["plwah"], row.get("DuckDB", ""), plan])
    if ratios:
        mean, worst = (
            statistics.geometric_mean(ratios.values()),
            min(ratios, key=ratios.__getitem__),
        )
        rows.append(["geometric mean", *against(mean, mean_target), "", "", ""])
        rows.append([f"worst query, {worst}", *against(ratios[worst], worst_target), "", "", ""])
    for figure, row in contest.build_figures().items():
        rows.append([figure, "", "", row["plwah"], "", ""])
    table(title, ["", "ratio", "target", "plwah", "DuckDB", "plan"], rows)
