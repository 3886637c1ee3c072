"""Runs a case with and without plwah, and says what is wrong."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import psycopg
from cases import READER, Case, set_local
from connection import Connection, Row
from database import Database

SESSION = (
    "SET jit = off",
    "SET TIME ZONE 'UTC'",
    "SET test.bonus = 0",
    "SET client_min_messages = warning",
    "SET statement_timeout = '5min'",
)
CLOCK = "SELECT date_part('epoch', clock_timestamp()) * 1000; "
SERIAL = "max_parallel_workers_per_gather = 0"
WITHOUT_NODES = "plwah.enable_scan = off, plwah.enable_aggregate = off"

# Planning is at fault if it takes this many times the twin's processor time, and this much more.
PLANNING_FACTOR = 20
PLANNING_FLOOR_MS = 50
PLANNING_REPEATS = 3


@dataclass
class Outcome:
    answers: list[list[Row]]  # of the steps before the error, if there was one
    error: psycopg.Error | None
    ms: float


class Side(Connection):
    """A session that sees one of the two schemas."""

    def __init__(self, schema: str, indexed: bool):
        super().__init__()
        self.schema, self.indexed = schema, indexed
        self.log: list[str] = []
        self.execute("; ".join((*SESSION, f"SET search_path = {schema}, public")))
        if indexed:
            self.execute("LOAD 'plwah'")
        else:
            self.execute(set_local(WITHOUT_NODES).replace("LOCAL ", ""))

    def on_notice(self, notice: psycopg.errors.Diagnostic) -> None:
        self.log.append(f"{notice.message_primary} {notice.message_detail}")

    def load(self, database: Database) -> None:
        self.execute(
            f"RESET ROLE; DROP SCHEMA IF EXISTS {self.schema} CASCADE; CREATE SCHEMA {self.schema}"
        )
        self.execute("VACUUM")  # of the catalogs
        for script in database.scripts.values():
            for statement in script:
                if self.indexed or "plwah" not in statement:
                    self.execute(statement)
        self.execute(f"SET ROLE {READER}")

    def run(self, case: Case, settings: str = "", steps: list[str] | None = None) -> Outcome:
        # Statements that are sent together are one transaction already.
        before = "BEGIN; " * case.prepared + set_local(f"{case.settings}, {settings}")
        outcome = Outcome([], None, 0)
        try:
            for step in steps or case.steps:
                reply = self.execute(before + step)
                outcome.answers.append(reply.rows)
                outcome.ms += reply.ms
                before = ""
        except psycopg.Error as error:
            if self.driver.closed:
                raise
            outcome.error = error
        if case.prepared:
            self.execute("ROLLBACK; DEALLOCATE ALL")
        return outcome

    def run_all(self, cases: list[Case]) -> list[Outcome]:
        """Sends in one message all that it can, which takes a third less processor time."""
        script = CLOCK + "".join(
            f"BEGIN; {case.script()}; ROLLBACK; {CLOCK}" for case in cases if not case.prepared
        )
        try:
            answers = self.answers(script)
        except psycopg.Error:
            if self.driver.closed:
                raise
            self.execute("ROLLBACK")
            return [self.run(case) for case in cases]
        times = pairwise(float(rows[0][0]) for rows in answers[::2])
        outcomes = (
            Outcome([rows], None, end - start)
            for rows, (start, end) in zip(answers[1::2], times, strict=True)
        )
        return [self.run(case) if case.prepared else next(outcomes) for case in cases]

    def explain(self, case: Case, options: str, settings: str = "") -> Outcome:
        """Of the case's first step."""
        before, execute, rest = case.steps[0].rpartition("EXECUTE ")
        return self.run(case, settings, [f"{before}EXPLAIN ({options}) {execute}{rest}"])

    def planning_ms(self, case: Case) -> float:
        """Processor time, which other work on the machine hardly moves."""
        self.log.clear()
        self.explain(
            case,
            "COSTS OFF",
            f"ROLE NONE, log_planner_stats = on, client_min_messages = log, ROLE {READER}",
        )
        times = re.findall(r"([\d.]+) s user, ([\d.]+) s system,", " ".join(self.log))
        return 1000 * sum(float(user) + float(system) for user, system in times)


def agree(case: Case, one: Outcome, other: Outcome) -> bool:
    order = case.query.order
    for rows, others in zip(one.answers, other.answers, strict=False):
        if rows != others and (
            Counter(rows) != Counter(others)
            or any(a[n] != b[n] for a, b in zip(rows, others, strict=True) for n in order)
        ):
            return False
    return True


@dataclass
class Fault:
    kind: str
    detail: str


class Twins:
    def __init__(self, indexed: Side, plain: Side):
        self.indexed, self.plain = indexed, plain
        self.tally: Counter[str] = Counter()

    def run(self, cases: list[Case]) -> list[tuple[Outcome, Outcome]]:
        return list(zip(self.plain.run_all(cases), self.indexed.run_all(cases), strict=True))

    def judge(
        self, case: Case, wanted: Outcome, got: Outcome, opaque_case: Callable[[], Case]
    ) -> Fault | None:
        """`opaque_case` draws the case again, with the keys of its grouping sets hidden."""
        self.tally["with rows"] += any(wanted.answers)
        self.tally["fail without plwah"] += wanted.error is not None
        if len(got.answers) < len(wanted.answers):
            usual = self.plain.run(case, "enable_seqscan = on").error
            if usual and str(usual) == str(got.error):
                self.tally["errors that only a setting spares the twin"] += 1
                return None
            if self.is_sorted_early(case, got):
                self.tally["sort keys that PostgreSQL computes below a join"] += 1
                return None
            return Fault(f"new error {got.error.sqlstate}", str(got.error))
        if not agree(case, wanted, got):
            if self.is_fault_of_postgres(case, opaque_case(), wanted, got):
                self.tally["grouping sets that PostgreSQL gets wrong"] += 1
                return None
            return Fault("wrong answer", difference(wanted, got))
        # No statement takes less time than its planning, so most need no closer look.
        if got.ms > PLANNING_FLOOR_MS and not wanted.error:
            return self.judge_planning(case)
        return None

    def is_sorted_early(self, case: Case, got: Outcome) -> bool:
        """For a Gather Merge, PostgreSQL computes a sort key for rows that a join will drop.

        It does so over any parallel scan, whichever index that has.
        """
        if got.error.sqlstate != "22012" or self.indexed.run(case, SERIAL).error:
            return False
        plans = self.indexed.explain(case, "COSTS OFF").answers
        plan = "\n".join(line for rows in plans for (line,) in rows)
        return bool(re.search(r"Gather Merge\n.*\n.*Sort\n.*Sort Key: .*[/%]", plan))

    def is_fault_of_postgres(self, case: Case, opaque: Case, wanted: Outcome, got: Outcome) -> bool:
        """Before version 18, the planner forgets that grouping sets can make a key NULL.

        The right answer is the one that it gives when it cannot see what the keys are. Where the
        twin gives that, so must plwah, unless the index does no more than a B-tree would: it
        changes the costs, so that PostgreSQL's own grouping takes its other plan, which is wrong.
        """
        if opaque.steps == case.steps:
            return False
        right = self.plain.run(opaque)
        # 18 still takes an expression over one key for another key that it folds into.
        if self.plain.driver.info.server_version >= 180000:
            return not right.error and agree(case, right, got)
        if not agree(case, wanted, right):
            return True
        own_plans = (
            self.indexed.run(case, "plwah.enable_aggregate = off"),
            self.plain.run(case, "enable_hashagg = off"),
            self.plain.run(case, "enable_sort = off"),
        )
        is_repeated = any(agree(case, got, own) and not own.error for own in own_plans)
        # This setting never turns the planner away from PlwahAggregate.
        unhashed = self.indexed.run(case, "enable_hashagg = off")
        is_of_hashing = agree(case, wanted, unhashed) and not unhashed.error
        return (is_repeated or is_of_hashing) and agree(case, wanted, self.indexed.run(opaque))

    def judge_planning(self, case: Case) -> Fault | None:
        for _ in range(PLANNING_REPEATS):
            slow, usual = self.indexed.planning_ms(case), self.plain.planning_ms(case)
            if slow < PLANNING_FACTOR * usual + PLANNING_FLOOR_MS:
                return None
        return Fault("slow planning", f"{slow:.0f} ms of processor time, against {usual:.1f}")

    def note_plan(self, case: Case) -> Fault | None:
        """Counts the nodes that really run, and sees that the plan can be shown."""
        outcome = self.indexed.explain(case, "ANALYZE, VERBOSE, COSTS OFF, TIMING OFF")
        if outcome.error:
            if self.plain.explain(case, "ANALYZE, VERBOSE").error or self.indexed.run(case).error:
                return None
            return Fault("error in EXPLAIN", str(outcome.error))
        plan = "\n".join(line for (line,) in outcome.answers[0])
        nodes = set(re.findall(r"\((Plwah\w+)\).*\(actual", plan))
        self.tally.update(["explained", *nodes])
        return None


def difference(wanted: Outcome, got: Outcome) -> str:
    for step, (rows, others) in enumerate(zip(wanted.answers, got.answers, strict=False), 1):
        if rows != others:
            missing, extra = Counter(rows) - Counter(others), Counter(others) - Counter(rows)
            return f"answer {step} has {len(others)} rows for {len(rows)}; " + (
                f"missing {list(missing)[:3]}, extra {list(extra)[:3]}"
                if missing or extra
                else f"they begin {others[:4]}, not {rows[:4]}"
            )
    raise AssertionError("the answers are the same")
