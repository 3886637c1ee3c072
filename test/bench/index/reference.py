"""The reference table: eight columns of 2 to 100,000 values, and the queries that have targets."""

from random import Random

import chart
from contest import KINDS, PARALLEL_KINDS, Contest, Query, advantage, between, report_times
from report import against
from session import Session
from tables import REFERENCE, Scale, build, definitions, generated_rows, load_table

COUNT = "SELECT count(*) FROM t WHERE "
# Reads two columns that no index has, and keeps the time of sending rows out of the comparison.
FETCH = "SELECT count(pad), sum(id) FROM t WHERE "


def ranges(draw: Random, share: float, *columns: str) -> str:
    return " AND ".join(between(draw, column, REFERENCE[column], share) for column in columns)


def equal(draw: Random, *columns: str) -> str:
    return " AND ".join(f"{column} = {draw.randrange(REFERENCE[column])}" for column in columns)


def either(draw: Random) -> str:
    return f"({equal(draw, 'c10')} OR {equal(draw, 'c25')}) AND c100 <> {draw.randrange(100)}"


def three_equalities(draw: Random) -> str:
    return COUNT + equal(draw, "c2", "c10", "c25")


def three_ranges(draw: Random) -> str:
    return COUNT + ranges(draw, 0.1, "a", "b", "c")


def facet(draw: Random) -> str:
    return f"SELECT c25, count(*) FROM t WHERE {equal(draw, 'c2', 'c10')} GROUP BY c25"


def products(draw: Random) -> str:
    where = equal(draw, "c2", "c10")
    return f"SELECT c25, c100, sum(a::bigint * b) FROM t WHERE {where} GROUP BY c25, c100"


SMALL = "(c2, c10, c25, c100)"
WIDE = Query(
    "count, 50% ranges on a, b, c", lambda d: COUNT + ranges(d, 0.5, "a", "b", "c"), 80, "(a, b, c)"
)
QUERIES = (
    Query("fetch, a = x", lambda d: FETCH + equal(d, "a"), 0.8, "(a, b, c)"),
    Query("count, c2 = x", lambda d: COUNT + equal(d, "c2"), 1000, SMALL),
    Query("count, 10% range on a", lambda d: COUNT + ranges(d, 0.1, "a"), 200, "(a, b, c)"),
    Query("count, 10% ranges on a, b, c", three_ranges, 50, "(a, b, c)"),
    WIDE,
    Query("count, equalities on c2, c10, c25", three_equalities, 150, SMALL),
    Query(
        "count, (c10 = x OR c25 = y) AND c100 <> z",
        lambda d: COUNT + either(d),
        500,
        "(c100, c10, c25)",
    ),
    Query("GROUP BY c100", lambda _: "SELECT c100, count(*) FROM t GROUP BY c100", 1000),
    Query("GROUP BY c25, c2 and c10 fixed", facet, 200, SMALL),
    Query("the same by c25, c100, sum of a * b", products, 60, SMALL + " INCLUDE (a, b)"),
    Query("fetch, 10% ranges on a, b, c", lambda d: FETCH + ranges(d, 0.1, "a", "b", "c"), 12),
    Query(
        "fetch, 3 equalities, 10% range on c100",
        lambda d: f"{FETCH}{equal(d, 'c2', 'c10', 'c25')} AND {ranges(d, 0.1, 'c100')}",
        25,
        SMALL,
    ),
    Query("fetch, 1% range on a", lambda d: FETCH + ranges(d, 0.01, "a"), 1.5),
)
AFTER_UPDATES = (
    Query("after 1% updates: count, 3 equalities", three_equalities, 4),
    Query("after 1% updates: GROUP BY c25, filtered", facet, 2.5),
)
BARE_SIZE = "size with row_values = off, MiB"


def size_without_row_values(admin: Session) -> float:
    (index,) = definitions("plwah", list(REFERENCE))
    bare = build(admin, "t", "bare", [index + " WITH (row_values = off)"])
    admin.run(f"DROP INDEX {bare.names[0]}")
    return bare.mebibytes


def run(scale: Scale) -> None:
    with Session() as admin:
        load_table(admin, "t", generated_rows(scale.rows, REFERENCE))
        contest = Contest(admin, "t", list(REFERENCE), scale)
        contest.add_composites(QUERIES)
        figures = contest.build_figures()
        # A run that reuses plwah's index is meant to be quick.
        if contest.built["plwah"].seconds:
            figures[BARE_SIZE] = figures["size, MiB"] | {"plwah": size_without_row_values(admin)}
        contest.add_duckdb()
        times = contest.race(QUERIES, (*KINDS, "composite", "DuckDB"))

        parallel = None
        if not scale.keep:
            parallel = contest.race(QUERIES, PARALLEL_KINDS, workers=2)
            admin.run("UPDATE t SET c1000 = floor(random() * 1000) WHERE random() < 0.01")
            contest.referee.answers.clear()
            times |= contest.race(AFTER_UPDATES, (*KINDS, "composite"))
        contest.finish()

    targets = {query.title: query.target for query in QUERIES + AFTER_UPDATES}
    targets |= {"build, s": 7, "size, MiB": 1, BARE_SIZE: 1.465}
    report_times(f"Reference table, {scale.rows:,} rows", times | figures, targets, contest.plans)
    if parallel:
        report_times("Reference table, with parallel query", parallel, {})
    chart.draw(
        scale.output / "chart.svg",
        f"Query times on {scale.rows:,} rows, and plwah's lead over the best of the others",
        {title: {k: row[k] for k in KINDS if k in row} for title, row in times.items()},
        {title: against(advantage(row), None)[0] for title, row in times.items()},
    )
