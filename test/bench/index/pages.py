"""A page of sorted rows under filters of every selectivity, beside a B-tree made for each query."""

from random import Random

from contest import Contest, Query, between
from report import ratio, table
from session import Session
from tables import Scale, create_table

VALUES = (2, 10, 100, 1000, 10_000, 100_000)  # of the columns to filter by
COLUMNS = [*(f"c{values}" for values in VALUES), "opened", "price", "word", "id"]
KINDS = ("plwah", "composite", "no index")
SECONDS = 2 * 365 * 86400

# A page is quick enough at this multiple of the B-tree's time, or within this many milliseconds.
TARGET_RATIO = 3
TARGET_MS = 2


def page(title: str, condition, order: str, composite: str, offset: int = 0) -> Query:
    """It shows only its sort keys and a column outside the index, so ties cannot differ."""
    shown = ", ".join(key.split()[0] for key in order.split(", "))
    return Query(
        title,
        lambda draw: (
            f"SELECT {shown}, title FROM pages WHERE {condition(draw)} "
            f"ORDER BY {order} LIMIT 25 OFFSET {offset}"
        ),
        composite=composite,
    )


def equals(*counts: int):
    return lambda draw: " AND ".join(f"c{values} = {draw.randrange(values)}" for values in counts)


def queries(rows: int) -> list[Query]:
    def after(draw: Random) -> str:
        position = f"moment({draw.randrange(SECONDS)}), {draw.randrange(rows)}"
        return f"{equals(100)(draw)} AND (opened, id) < ({position})"

    def after_in_tie(draw: Random) -> str:
        return f"{equals(2)(draw)} AND (c10, id) > ({draw.randrange(9)}, {draw.randrange(rows)})"

    def ranges(draw: Random) -> str:
        return " AND ".join(between(draw, f"c{values}", values, 0.3) for values in VALUES[3:])

    newest = "opened DESC"
    return [
        page("no filter", lambda _: "true", newest, "(opened)"),
        *(page(f"1 row in {n:,}", equals(n), newest, f"(c{n}, opened)") for n in VALUES),
        page("three columns", equals(2, 10, 100), newest, "(c2, c10, c100, opened)"),
        page("three 30% ranges", ranges, newest, "(opened, c1000, c10000, c100000)"),
        page("by text, 1 in 10", equals(10), "word", "(c10, word)"),
        page("by text, 1 in 1,000", equals(1000), "word", "(c1000, word)"),
        page("by the heap's order", equals(100), "id DESC", "(c100, id)"),
        page("two keys", equals(100), "price DESC, id", "(c100, price DESC, id)"),
        page("two keys, large ties", equals(2), "c10, opened DESC", "(c2, c10, opened DESC)"),
        page("matches come last", lambda _: "is_late = 1", "opened", "(is_late, opened)"),
        page("page 41 by OFFSET", equals(10), newest, "(c10, opened)", offset=1000),
        page("keyset", after, "opened DESC, id DESC", "(c100, opened, id)"),
        page("keyset in a large tie", after_in_tie, "c10, id", "(c2, c10, id)"),
    ]


def run(scale: Scale) -> None:
    rows = scale.rows // 10
    drawn = ", ".join(f"floor(random() * {values})::int AS c{values}" for values in VALUES)
    source = (
        f"SELECT *, (opened > moment({SECONDS * 9 // 10}))::int AS is_late"
        f" FROM (SELECT id, {drawn},"
        f" moment(floor(random() * {SECONDS})::int) AS opened,"
        " (floor(random() * 1000) + 0.99)::numeric(8, 2) AS price,"
        " left(md5(random()::text), 10) AS word, repeat('t', 60) AS title"
        f" FROM generate_series(1, {rows}) id) drawn"
    )
    with Session() as admin:
        admin.run(
            "CREATE OR REPLACE FUNCTION moment(seconds int) RETURNS timestamp IMMUTABLE"
            " RETURN timestamp '2025-01-01' + seconds * interval '1 s'"
        )
        create_table(admin, "pages", source)
        contest = Contest(admin, "pages", [*COLUMNS, "is_late"], scale, ("plwah", "no index"))
        contest.add_composites(queries(rows))
        times = contest.race(queries(rows), KINDS)
        contest.finish()

    def verdict(row: dict[str, float]) -> str:
        if "composite" not in row:
            return ""
        met = row["plwah"] <= max(TARGET_RATIO * row["composite"], TARGET_MS)
        return ratio(row["plwah"] / row["composite"]) + ("" if met else " **missed**")

    table(
        f"A page of 25 of {rows:,} rows",
        ["", *KINDS, "plwah / composite", "plan"],
        [
            [title, *(row.get(kind, "") for kind in KINDS), verdict(row), contest.plans[title]]
            for title, row in times.items()
        ],
    )
