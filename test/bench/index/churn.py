"""Counts on the reference table while it is tracked and changed, and what that costs writers."""

import re
import statistics
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from contest import Contest, Query, Times, report_times
from reference import COUNT, equal, facet, three_equalities
from report import progress, ratio, table
from session import Session
from tables import REFERENCE, Scale, build, create_table, definitions, generated_rows, warm

KINDS = ("plwah", "B-trees", "no index")
HALF = Query("count, c2 = x", lambda d: COUNT + equal(d, "c2"), 100)
QUERIES = (
    HALF,
    Query("GROUP BY c100", lambda _: "SELECT c100, count(*) FROM t GROUP BY c100", 100),
    Query("count, 3 equalities", three_equalities, 40),
    Query("GROUP BY c25, filtered", facet, 80),
)
UPDATE = "UPDATE t SET c1000 = (c1000 + 1) % 1000 WHERE "
UPDATES_PER_SECOND = 1000
PENDING_RUNS_PER_DRAW = 100


def create_indexed(admin: Session, rows: int, name: str = "t") -> None:
    create_table(admin, name, generated_rows(rows, REFERENCE))
    admin.run(f"ALTER TABLE {name} ADD PRIMARY KEY (id)")
    build(admin, name, "plwah", definitions("plwah", list(REFERENCE)))


def script_file(scale: Scale, name: str, statement: str, rows: int) -> str:
    """Returns pgbench's option for a statement on one random row, whose id is :id."""
    script = scale.output / f"churn-{name}.sql"
    script.write_text(f"\\set id random(1, {rows})\n{statement};\n")
    return f"--file={script}"


def pgbench(*options: str) -> "subprocess.Popen[str]":
    command = ["pgbench", "--no-vacuum", "--protocol=prepared", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def updates(scale: Scale, *options: str) -> "subprocess.Popen[str]":
    return pgbench(script_file(scale, "t", UPDATE + "id = :id", scale.rows), *options)


@contextmanager
def updating(scale: Scale) -> Iterator[None]:
    load = updates(scale, f"--rate={UPDATES_PER_SECOND}", "--time=1800")
    try:
        yield
        if load.poll() is not None:
            raise SystemExit("bench: pgbench has stopped")
    finally:
        load.terminate()
        load.communicate()


def race_under_load(contest: Contest, scale: Scale) -> Times:
    """No index can be hidden while the table is written, so settings choose among them.

    The updates leave these queries' answers as they are.
    """
    nodes_off = {"plwah.enable_scan": "off", "plwah.enable_aggregate": "off"}
    unindexed = dict.fromkeys(
        ("enable_indexscan", "enable_indexonlyscan", "enable_bitmapscan"), "off"
    )
    settings = {"plwah": {}, "B-trees": nodes_off, "no index": nodes_off | unindexed}
    times: Times = {query.title: {} for query in QUERIES}
    with updating(scale):
        for kind in filter(contest.built.__contains__, KINDS):
            progress(f"t: querying with {kind}, under updates")
            # PostgreSQL would otherwise use it for a bitmap scan in the B-trees' turn.
            contest.admin.run(
                f"UPDATE pg_index SET indisvalid = {kind == 'plwah'}"
                " WHERE indexrelid = 't_plwah_0'::regclass"
            )
            with Session(**settings[kind]) as session:
                for query in QUERIES:
                    times[query.title][kind] = contest.referee.median_ms(session, query)
    return times


def queries_on_changed_table(admin: Session, scale: Scale) -> None:
    """Each state adds to the one before."""
    create_indexed(admin, scale.rows)
    contest = Contest(admin, "t", list(REFERENCE), scale, ("plwah", "no index"))
    contest.add("B-trees", definitions("B-trees", ["c2", "c10", "c25", "c100"]))
    admin.run("SELECT plwah_track('t')")
    appended = generated_rows(scale.rows // 10, REFERENCE).replace("id,", f"id + {scale.rows},", 1)
    changes = {
        "0.1% updated": UPDATE + "random() < 0.001",
        "1% updated": UPDATE + "random() < 0.009",
        "5% updated or deleted": UPDATE + "random() < 0.02; DELETE FROM t WHERE random() < 0.02",
        "10% appended": f"INSERT INTO t {appended}",
    }
    times: Times = {}
    for state, change in changes.items():
        progress(f"t: {state}")
        for statement in change.split("; "):
            admin.run(statement)
        contest.referee.answers.clear()
        times |= {f"{state}: {q}": row for q, row in contest.race(QUERIES, KINDS).items()}
    state = f"{UPDATES_PER_SECOND:,} updates a second"
    times |= {f"{state}: {q}": row for q, row in race_under_load(contest, scale).items()}
    admin.run("DROP TABLE t")
    targets = {title: q.target for title in times for q in QUERIES if title.endswith(q.title)}
    report_times(f"Tracked reference table, {scale.rows:,} rows", times, targets)


def full_pending_list(admin: Session, scale: Scale) -> None:
    """Single-row updates fill the list to a page short of a seal, with rows and marks."""

    def median_ms() -> float:
        runs = range(PENDING_RUNS_PER_DRAW * scale.draws)
        return statistics.median(admin.run(f"{COUNT}c2 = {n % 2}").ms for n in runs)

    admin.run("SELECT plwah_track('t')")
    empty = median_ms()
    while admin.number("SELECT pending_pages FROM plwah_stats('t_plwah_0')") < 63:
        updates(scale, "--transactions=150").communicate()
    full = median_ms()
    admin.run("SELECT plwah_flush('t_plwah_0')")
    sealed = median_ms()
    header = ["", "vacuumed", "list full", "list sealed", "the list adds"]
    table("A full pending list, ms", header, [[HALF.title, empty, full, sealed, full - sealed]])


def single_rows(admin: Session, scale: Scale) -> None:
    """One client takes the two tables at random, since the machine's speed drifts."""
    count = scale.rows // 10
    names = ("untracked", "tracked")
    for name in names:
        create_indexed(admin, count, name)
    admin.run("SELECT plwah_track('tracked')")
    rows: list[list[str | float]] = []
    for title, statement in (("UPDATE", UPDATE), ("DELETE", "DELETE FROM t WHERE ")):
        scripts = [
            script_file(scale, name, statement.replace(" t ", f" {name} ") + "id = :id", count)
            for name in names
        ]
        output, _ = pgbench(*scripts, f"--transactions={count // 10}").communicate()
        untracked, tracked = map(float, re.findall(r" - latency average = ([\d.]+)", output))
        rows.append([title, 1000 / untracked, 1000 / tracked, ratio(untracked / tracked)])
    admin.run(f"DROP TABLE {', '.join(names)}")
    table(f"Single-row writes a second, on {count:,} rows", ["", *names, "ratio"], rows)


def bulk(admin: Session, scale: Scale) -> None:
    rows: list[list[str | float]] = []
    count = scale.rows // 10
    for name, statement in (("UPDATE", UPDATE + "true"), ("DELETE", "DELETE FROM t")):
        for how in ("untrack", "track"):
            create_indexed(admin, count)
            admin.run(f"SELECT plwah_{how}('t')")
            start = admin.run("SELECT pg_current_wal_insert_lsn()").rows[0]
            with Session() as session:
                result, mebibytes = session.run_watching_memory(statement)
            wal = admin.number(f"SELECT pg_current_wal_insert_lsn() - '{start}'")
            rows.append([f"{name}, {how}ed", result.ms / 1000, mebibytes, wal / count])
            admin.run("DROP TABLE t")
    header = ["", "s", "peak private MiB", "WAL bytes for each row"]
    table(f"One statement on {count:,} rows", header, rows)


def run(scale: Scale) -> None:
    with Session() as admin:
        admin.run("SET client_min_messages = warning; DROP TABLE IF EXISTS t")
        create_indexed(admin, scale.rows)
        warm(admin, "t", ["t_pkey", "t_plwah_0"])
        full_pending_list(admin, scale)
        admin.run("DROP TABLE t")
        single_rows(admin, scale)
        bulk(admin, scale)
        queries_on_changed_table(admin, scale)
