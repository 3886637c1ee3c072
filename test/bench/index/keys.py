"""Columns that do not suit a bitmap index: a unique one, and one of long text."""

from random import Random

from contest import Contest, Query, between, report_times
from session import Session
from tables import Scale, create_table

TEXTS = 1000


def run_on(name: str, value: str, queries: list[Query], scale: Scale, rows: int) -> None:
    with Session() as admin:
        source = f"SELECT id, {value} AS key FROM generate_series(1, {rows}) id"
        create_table(admin, "keys", source)
        contest = Contest(admin, "keys", ["key"], scale)
        times = contest.race(queries, ("plwah", "B-trees", "GIN"))
        contest.finish()
    report_times(f"{name}, {rows:,} rows", times | contest.build_figures(), {})


def run(scale: Scale) -> None:
    rows = scale.rows // 10
    fetch = "SELECT sum(id) FROM keys WHERE "
    unique = [
        Query("fetch one row", lambda d: f"{fetch}key = {d.randrange(rows)}"),
        Query("fetch, 1% range", lambda d: fetch + between(d, "key", rows, 0.01)),
        Query("first 10 in order", lambda _: "SELECT id FROM keys ORDER BY key LIMIT 10"),
    ]
    run_on("A unique column", f"(id * 7919::bigint % {rows})::int", unique, scale, rows)

    def one_text(draw: Random) -> str:
        return f"key = repeat(md5('{draw.randrange(TEXTS)}'), 6)"

    text = [
        Query("fetch one value", lambda d: fetch + one_text(d)),
        Query("count one value", lambda d: "SELECT count(*) FROM keys WHERE " + one_text(d)),
    ]
    value = f"repeat(md5(floor(random() * {TEXTS})::text), 6)"
    run_on(f"{TEXTS:,} texts of 192 bytes", value, text, scale, rows)
