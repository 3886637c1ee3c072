"""Whether the planner does well to choose the nodes: random queries with them on and off."""

import sys
from bisect import bisect_left
from dataclasses import dataclass
from itertools import cycle, islice, product
from math import inf
from random import Random

import drawn_tables
from drawn_queries import NUMBERS, SHAPES, Queries
from report import figure, progress, ratio, table
from session import Session
from tables import Scale, create_table

# No query that takes longer than this with the nodes on may be slowed by more than that.
NOTICED_MS = 5
MOST_SLOWDOWN = 1.5

SUSPECT_SLOWDOWN = 1.25
# A round measures again every query that is still this much slower.
RETRIALS = 5 * [SUSPECT_SLOWDOWN] + 20 * [MOST_SLOWDOWN]
QUERIES_PER_DRAW = 13  # on each table
WORST_SHOWN = 5
BANDS = (0.01, 0.1, 0.5, 1, SUSPECT_SLOWDOWN, MOST_SLOWDOWN)

DEFAULT_SETTINGS = """
    SELECT set_config(name, boot_val, false) FROM pg_settings
    WHERE source = 'configuration file' AND context = 'user'
      AND category ~ '^(Query Tuning|Resource Usage)'"""


@dataclass
class Trial:
    shape: str
    query: str
    plan_on: list[str]
    plan_off: list[str]
    ms_on: float = inf  # the best so far; a query with only one plan is not run
    ms_off: float = inf

    @property
    def differs(self) -> bool:
        return self.plan_on != self.plan_off

    @property
    def slowdown(self) -> float:
        return self.ms_on / self.ms_off

    @property
    def noticed(self) -> bool:
        return self.differs and self.ms_on > NOTICED_MS

    def exceeds(self, slowdown: float) -> bool:
        return self.noticed and self.slowdown > slowdown


class Comparison:
    def __init__(self, on: Session, off: Session) -> None:
        self.on, self.off = on, off
        on.run(DEFAULT_SETTINGS)
        off.run(DEFAULT_SETTINGS)
        off.run("SET plwah.enable_scan = off; SET plwah.enable_aggregate = off")

    def trial(self, shape: str, query: str) -> Trial:
        explain = f"EXPLAIN (COSTS OFF) {query}"
        trial = Trial(shape, query, self.on.run(explain).rows, self.off.run(explain).rows)
        if trial.differs:
            self.measure(trial)
        return trial

    def measure(self, trial: Trial) -> None:
        on, off = self.on.run(trial.query), self.off.run(trial.query)
        if sorted(on.rows) != sorted(off.rows):
            sys.exit(f"bench: {on.rows} with the nodes and {off.rows} without: {trial.query}")
        trial.ms_on, trial.ms_off = min(trial.ms_on, on.ms), min(trial.ms_off, off.ms)

    def retry_suspects(self, trials: list[Trial]) -> None:
        """In rounds, so that one busy moment does not spoil all the times of a query."""
        for slowdown in RETRIALS:
            for trial in trials:
                if trial.exceeds(slowdown):
                    self.measure(trial)


def distribution(trials: list[Trial]) -> list[str]:
    timed = [trial for trial in trials if trial.differs]
    bands = [bisect_left(BANDS, trial.slowdown) for trial in timed if trial.noticed]
    counts = [len(trials), len(trials) - len(timed), len(timed) - len(bands)]
    return [str(count) for count in counts + [bands.count(n) for n in range(len(BANDS) + 1)]]


def report(trials: list[Trial], seed: int) -> None:
    header = ["", "queries", "same plan", f"within {NOTICED_MS} ms"]
    header += [f"to {bound:g}x" for bound in BANDS] + ["slower"]
    rows = [[shape, *distribution([t for t in trials if t.shape == shape])] for shape in SHAPES]
    rows.append(["all", *distribution(trials)])
    table(f"Time with the nodes on over time with them off, seed {seed}", header, rows)

    failures = sum(trial.exceeds(MOST_SLOWDOWN) for trial in trials)
    timed = [trial for trial in trials if trial.differs]
    print(
        f"\nWhere the plans differ, the queries take {figure(sum(t.ms_on for t in timed))} ms with"
        f" the nodes and {figure(sum(t.ms_off for t in timed))} ms without. Over {NOTICED_MS} ms"
        f" and {MOST_SLOWDOWN}x: {failures}{' **missed**' if failures else ''}."
    )
    worst = sorted((t for t in trials if t.exceeds(1)), key=lambda t: -t.slowdown)
    for trial in worst[: max(failures, WORST_SHOWN)]:
        print(f"\n{ratio(trial.slowdown)}: `{trial.query}`\n")
        for side, ms, plan in (
            ("On", trial.ms_on, trial.plan_on),
            ("Off", trial.ms_off, trial.plan_off),
        ):
            print(f"    {side}, {figure(ms)} ms:", *plan, sep="\n      ")


def run(scale: Scale) -> None:
    trials: list[Trial] = []
    with Session() as admin, Session() as on, Session() as off:
        comparison = Comparison(on, off)
        create_table(admin, "numbers", NUMBERS)
        shapes = cycle(SHAPES)
        for trait, with_btrees in product(drawn_tables.TRAITS, (False, True)):
            draw = Random(f"{scale.seed} {trait} {with_btrees}")
            drawn = drawn_tables.create(admin, draw, trait, with_btrees, scale.rows // 40)
            progress(f"{drawn.name}, {drawn.rows:,} rows")
            queries = Queries(draw, drawn)
            batch = [
                comparison.trial(shape, SHAPES[shape](queries))
                for shape in islice(shapes, QUERIES_PER_DRAW * scale.draws)
            ]
            comparison.retry_suspects(batch)
            trials += batch
            admin.run(f"DROP TABLE {drawn.name}")
        admin.run("DROP TABLE numbers")
    report(trials, scale.seed)
