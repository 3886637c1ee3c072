"""plwah beside itself: range bins, parallel build, a full pending list, and filling by COPY."""

import math

from contest import Referee
from reference import QUERIES, WIDE
from report import against, progress, ratio, table
from session import Session
from tables import REFERENCE, Scale, build, create_table, definitions, generated_rows, warm

INDEX = definitions("plwah", list(REFERENCE))[0]


def query_times(referee: Referee) -> list[float]:
    with Session() as session:
        warm(session, "t", ["t_plwah_0"])
        return [referee.median_ms(session, query) for query in QUERIES]


def try_bins(session: Session, referee: Referee, bins: int) -> tuple[float, float]:
    """The time of a wide count and the size, for an index without row values."""
    built = build(session, "t", "bins", [f"{INDEX} WITH (row_values = off, range_bins = {bins})"])
    ms = referee.median_ms(session, WIDE)
    session.run(f"DROP INDEX {built.names[0]}")
    return ms, built.mebibytes


def time_builds() -> tuple[float, float]:
    """The least seconds of three builds alone and of three with a worker, which take turns."""
    seconds: dict[int, list[float]] = {0: [], 1: []}
    for workers in 3 * list(seconds):
        with Session(max_parallel_maintenance_workers=workers) as session:
            built = build(session, "t", "timed", [INDEX])
            session.run(f"DROP INDEX {built.names[0]}")
        seconds[workers].append(built.seconds)
    return min(seconds[0]), min(seconds[1])


def fill_pending_list(session: Session, index: str) -> int:
    """Inserts rows until one more page would have the list sealed, and counts them."""
    insert = "INSERT INTO t " + generated_rows(100, REFERENCE)
    pages = f"SELECT pending_pages FROM plwah_stats('{index}')"
    most, inserts = 0.0, 0
    while (now := session.number(pages)) >= most:
        most, inserts = now, inserts + 1
        session.run(insert)
    session.run(f"SELECT plwah_compact('{index}')")
    for _ in range(inserts - 3):
        session.run(insert)
    return int(session.number(f"SELECT pending_rows FROM plwah_stats('{index}')"))


def run(scale: Scale) -> None:
    referee = Referee(scale)
    with Session() as session:
        progress("range bins and parallel build")
        create_table(session, "t", generated_rows(scale.rows, REFERENCE))
        without_bins, bare_size = try_bins(session, referee, 0)
        with_bins, binned_size = try_bins(session, referee, 16)
        serial, parallel = time_builds()
        built = build(session, "t", "plwah", [INDEX])
        fresh = query_times(referee)

        progress("filling by COPY")
        export = scale.output / "export.binary"
        session.copy_to("t", export, "FORMAT binary")
        session.run("TRUNCATE t")
        session.copy_from("t", export, "FORMAT binary")
        export.unlink()
        session.run("VACUUM (ANALYZE) t")
        copied, copied_size = query_times(referee), session.mebibytes("t_plwah_0")

        pending_rows = fill_pending_list(session, "t_plwah_0")
        pending = query_times(Referee(scale))
        session.run("DROP TABLE t")

    rows: list[list[str | float]] = [
        [f"range_bins = 16: {WIDE.title}, ms", without_bins, with_bins],
        ["range_bins = 16: size, MiB", bare_size, binned_size, "", ""],
        ["one parallel worker: build, s", serial, parallel],
    ]
    rows[0] += against(without_bins / with_bins, 4)
    rows[2] += against(serial / parallel, 1.5)
    table("Options", ["", "without", "with", "ratio", "target"], rows)

    mean = math.prod(c / f for c, f in zip(copied, fresh, strict=True)) ** (1 / len(fresh))
    header = ["", "fresh build", "COPY and VACUUM", f"and {pending_rows:,} pending rows"]
    rows = [[q.title, *times] for q, *times in zip(QUERIES, fresh, copied, pending, strict=True)]
    rows.append(["geometric mean over fresh (at most 1.5x)", "", ratio(mean), ""])
    rows.append(["file over fresh (at most 2.5x)", "", ratio(copied_size / built.mebibytes), ""])
    table("States of the index", header, rows)
