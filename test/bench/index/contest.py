"""Runs the same queries on one table with each kind of index, and compares answers and times."""

import math
import random
import re
import statistics
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from duck import DuckSession, copy_tables, duck_sessions
from report import against, progress, table
from session import Session
from tables import Built, Scale, build, definitions, show_only, warm

KINDS = ("plwah", "B-trees", "GIN", "BRIN", "no index")
RIVALS = ("B-trees", "GIN", "no index")
PARALLEL_KINDS = ("plwah", "B-trees", "composite", "no index")

# A quicker query is run once before it is timed, lest its time be that of mapping shared memory.
REHEARSE_BELOW_MS = 40
# A slow query gets only as many draws as fit in this time, unless its suite has more patience.
PATIENCE_MS = 2000

Times = dict[str, dict[str, float]]  # milliseconds, by query and by contender


@dataclass(frozen=True)
class Query:
    title: str
    draw: Callable[[random.Random], str]
    target: float | None = None
    composite: str = ""  # the best B-tree for it alone, as in "(a, b)"
    averages: Sequence[int] = ()  # the output columns that DuckDB computes in floating point

    def same_row(self, one: str, other: str) -> bool:
        return all(
            a == b or (column in self.averages and math.isclose(float(a), float(b), rel_tol=1e-14))
            for column, (a, b) in enumerate(zip(one.split("|"), other.split("|"), strict=True))
        )


def between(draw: random.Random, column: str, values: int, share: float) -> str:
    width = max(round(values * share), 1)
    low = draw.randrange(values - width + 1)
    return f"{column} BETWEEN {low} AND {low + width - 1}"


class Referee:
    """Times statements, and ends the run if a statement's answer ever differs."""

    def __init__(self, scale: Scale, patience_ms: int = PATIENCE_MS) -> None:
        self.scale = scale
        self.patience_ms = patience_ms
        self.answers: dict[str, list[str]] = {}

    def statements(self, query: Query) -> list[str]:
        draw = random.Random(f"{self.scale.seed} {query.title}")
        return [query.draw(draw) for _ in range(self.scale.draws + 1)]

    def median_ms(self, session: Session, query: Query) -> float:
        return self.medians_ms({"": session}, query)[""]

    def medians_ms(
        self, sessions: Mapping[str, Session | DuckSession], query: Query
    ) -> dict[str, float]:
        """The contenders take turns, so that a change in the machine's speed meets them all."""
        first, *timed = self.statements(query)
        trials = {kind: self.checked_ms(sessions[kind], query, first) for kind in sessions}
        turns = []
        for place, (kind, trial) in enumerate(trials.items(), 1):
            if trial < REHEARSE_BELOW_MS:
                for statement in timed:
                    sessions[kind].run(statement)
            own = timed[: math.ceil(self.patience_ms / trial)] if trial <= self.patience_ms else []
            delay = place / (len(trials) + 1)
            # Right after another with the same constants, it would find the rows in the caches.
            start = int(delay * len(own))
            own = own[start:] + own[:start]
            turns += [((n + delay) / len(own), kind, s) for n, s in enumerate(own)]

        times: dict[str, list[float]] = {kind: [] for kind in sessions}
        for _, kind, statement in sorted(turns):
            # The others have pushed its code out of the processor's caches.
            if len(sessions) > 1 and trials[kind] < REHEARSE_BELOW_MS:
                sessions[kind].run(first)
            times[kind].append(self.checked_ms(sessions[kind], query, statement))
        return {kind: statistics.median(times[kind] or [trials[kind]]) for kind in sessions}

    def checked_ms(self, session: Session | DuckSession, query: Query, statement: str) -> float:
        result = session.run(statement)
        rows = sorted(result.rows)
        expected = self.answers.setdefault(statement, rows)
        if len(rows) != len(expected) or not all(map(query.same_row, rows, expected)):
            sys.exit(f"bench: the answers differ for: {statement}")
        return result.ms


def scans_of(session: Session, statements: Sequence[str]) -> str:
    """Names the nodes that read the table in the plans of these statements."""
    plans = "".join(line for s in statements for line in session.run(f"EXPLAIN {s}").rows)
    nodes = re.findall(r"Plwah(?:Aggregate|Scan)|(?:Bitmap Heap|Index Only|Index|Seq) Scan", plans)
    return ", ".join(sorted(set(nodes)))


def check_indexes(
    sessions: Mapping[str, Session], indexes: Mapping[str, Sequence[str]], statements: Sequence[str]
) -> None:
    """A contender's session would see every index if it had read a table's list of them again."""
    for kind, session in sessions.items():
        others = {name for names in indexes.values() for name in names} - set(indexes[kind])
        for statement in statements:
            plan = session.run(f"EXPLAIN {statement}").rows
            if others & set(re.findall(r"\w+", " ".join(plan))):
                sys.exit(f"bench: {kind} has used the index of another contender")


class Contest:
    def __init__(
        self,
        admin: Session,
        name: str,
        columns: Sequence[str],
        scale: Scale,
        kinds: Sequence[str] = KINDS,
    ) -> None:
        self.admin = admin
        self.table = name
        self.scale = scale
        self.referee = Referee(scale)
        self.built: dict[str, Built] = {}
        self.plans: dict[str, str] = {}  # plwah's, by query
        self.duck_file: Path | None = None
        # Otherwise the first to build would bring the table into the cache for the others.
        warm(admin, name, [])
        for kind in kinds:
            self.add(kind, definitions(kind, columns))

    def add(self, kind: str, indexes: Sequence[str]) -> None:
        if kind == "plwah" or kind in self.scale.rivals:
            self.built[kind] = build(self.admin, self.table, kind, indexes)

    def add_composites(self, queries: Sequence[Query]) -> None:
        self.add("composite", sorted({query.composite for query in queries} - {""}))

    def add_duckdb(self, joined: Sequence[str] = ()) -> None:
        if "DuckDB" in self.scale.rivals:
            self.duck_file = copy_tables(self.admin, [self.table, *joined], self.scale.files)

    def race(
        self,
        queries: Sequence[Query],
        kinds: Sequence[str],
        workers: int = 0,
        on_connect: Sequence[str] = (),
    ) -> Times:
        self.admin.run("CHECKPOINT")
        progress(f"{self.table}: querying with {workers} parallel workers")
        with ExitStack() as stack:
            sessions = {}
            for kind in filter(self.built.__contains__, kinds):
                show_only(self.admin, self.table, self.built[kind].names)
                session = stack.enter_context(Session(max_parallel_workers_per_gather=workers))
                warm(session, self.table, self.built[kind].names)
                for statement in on_connect:
                    session.run(statement)
                sessions[kind] = session
            show_only(self.admin, self.table, None)

            copies = {}
            if self.duck_file and "DuckDB" in kinds:
                copies = stack.enter_context(duck_sessions(self.duck_file, max(workers, 1)))

            times = {q.title: self.referee.medians_ms({**sessions, **copies}, q) for q in queries}
            if copies:
                for row in times.values():
                    row["DuckDB"] = min(row.pop(copy) for copy in copies)
            indexes = {kind: built.names for kind, built in self.built.items()}
            check_indexes(sessions, indexes, [self.referee.statements(q)[0] for q in queries])
            if "plwah" in sessions and workers == 0:
                for query in queries:
                    statements = self.referee.statements(query)
                    self.plans[query.title] = scans_of(sessions["plwah"], statements)
        return times

    def build_figures(self) -> Times:
        built = {k: b for k, b in self.built.items() if k in KINDS and b.names}
        sizes = {"size, MiB": {kind: b.mebibytes for kind, b in built.items()}}
        if not all(b.seconds for b in built.values()):
            return sizes
        return {"build, s": {kind: b.seconds for kind, b in built.items()}} | sizes

    def finish(self) -> None:
        if self.scale.keep:
            # Whoever connects between runs gets the plans that plwah had.
            show_only(self.admin, self.table, self.built["plwah"].names)
        else:
            self.admin.run(f"DROP TABLE {self.table}")


def advantage(row: Mapping[str, float]) -> float | None:
    return min((row[kind] / row["plwah"] for kind in RIVALS if kind in row), default=None)


def report_times(
    title: str,
    times: Times,
    targets: Mapping[str, float | None],
    plans: Mapping[str, str] | None = None,
) -> None:
    kinds = list(dict.fromkeys(kind for row in times.values() for kind in row))
    rows = [
        [name, *against(advantage(row), targets.get(name)), *(row.get(k, "") for k in kinds)]
        for name, row in times.items()
    ]
    header = ["", "ratio", "target", *kinds]
    if plans:
        header.append("plan")
        for name, row in zip(times, rows, strict=True):
            row.append(plans.get(name, ""))
    if not any(targets.values()):
        header, rows = header[:2] + header[3:], [row[:2] + row[3:] for row in rows]
    table(title, header, rows)
