"""Compares freely drawn queries on tables with plwah indexes and on twins without.

Connects as the PG* variables say, as a superuser, to a database that has plwah and that nothing
else uses, and replaces its schemas "indexed" and "twin". A seed and a number give one query.
"""

import argparse
import re
import sys
from collections.abc import Callable, Container
from functools import partial
from itertools import groupby
from random import Random

import psycopg
from cases import READER, Case
from database import Database
from shrink import Draw, replay, shrink
from twins import SESSION, Fault, Side, Twins

QUERIES_PER_DATABASE = 2000
BATCH = 50  # divides that
EXPLAINED = 16  # one query in so many
LEAST_SHARES = {"PlwahAggregate": 0.1, "PlwahScan": 0.2}
MOST_FAILING = 0.05  # the share of the queries that may fail on the twin, and so test little


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1)
    add("--first", type=int, default=0, help="the number of the first query")
    add("--queries", type=int, default=6000)
    add("--rows", type=int, default=400, help="of each table")
    add("--faults", type=int, default=3, help="stop after so many")
    add("--shrink", type=int, default=500, help="the most queries to try in shrinking a fault")
    add("--singly", action="store_true", help="no batches, to tell which query crashes the server")
    return parser.parse_args()


def reproduction(case: Case, database: Database) -> str:
    """A script for psql, with only the objects that the case needs."""
    needed, text = [], case.script()
    for name, script in reversed(database.scripts.items()):
        if re.search(rf"\b{name}\b", text):
            needed[:0] = script
            text += " ".join(script)
    statements = [*SESSION, "LOAD 'plwah'", *needed, f"SET ROLE {READER}", "BEGIN", case.script()]
    return "".join(f"{statement};\n" for statement in [*statements, "ROLLBACK"])


Draws = Callable[[], Draw]  # each call starts the same series of numbers


class Run:
    def __init__(self, twins: Twins, arguments: argparse.Namespace):
        self.twins, self.arguments = twins, arguments
        self.database: Database
        self.done = self.faults = 0

    def load(self, number: int) -> None:
        self.database = Database(Random(f"{self.arguments.seed} {number}"), self.arguments.rows)
        self.twins.plain.load(self.database)
        self.twins.indexed.load(self.database)

    def draws(self, number: int) -> Draws:
        return lambda: Random(self.arguments.seed << 40 | number).random

    def judge(self, batch: list[Draws], explained: Container[int]) -> list[Fault | None]:
        cases = [Case.draw(draws(), self.database) for draws in batch]
        faults = []
        for place, outcomes in enumerate(self.twins.run(cases)):
            case, opaque = cases[place], partial(self.opaque_case, batch[place])
            fault = self.twins.judge(case, *outcomes, opaque)
            faults.append(fault or (self.twins.note_plan(case) if place in explained else None))
        return faults

    def opaque_case(self, draws: Draws) -> Case:
        return Case.draw(draws(), self.database, opaque=True)

    def report(self, number: int, fault: Fault, trials: int) -> None:
        def fails(numbers: list[float]) -> bool:
            nonlocal fault
            [found] = self.judge([partial(replay, numbers)], [0] if "EXPLAIN" in fault.kind else [])
            if found is None or found.kind != fault.kind:
                return False
            fault = found
            return True

        def text(draw: Draw) -> str:
            return Case.draw(draw, self.database).script()

        tally = self.twins.tally.copy()
        numbers = shrink(self.draws(number)(), text, fails, trials)
        smallest = Case.draw(replay(numbers), self.database)
        self.twins.tally = tally
        self.faults += 1
        print(
            f"not ok - {self.options(number, 1)}: {fault.kind}: {fault.detail}\n"
            "-- For the twin, leave out the lines that name plwah.\n"
            f"{reproduction(smallest, self.database)}",
            flush=True,
        )

    def options(self, first: int, queries: int) -> str:
        seed, rows = self.arguments.seed, self.arguments.rows
        return f"--seed={seed} --rows={rows} --first={first} --queries={queries}"

    def check(self, numbers: list[int]) -> None:
        first = numbers[0]
        if self.done == 0 or first % QUERIES_PER_DATABASE == 0:
            self.load(first // QUERIES_PER_DATABASE)
        explained = range(-first % EXPLAINED, len(numbers), EXPLAINED)
        try:
            faults = self.judge([self.draws(number) for number in numbers], explained)
        except psycopg.OperationalError as error:
            if len(numbers) == 1:
                self.report(first, Fault("lost the connection", str(error)), 0)
            sys.exit(f"not ok - {self.options(first, len(numbers))} --singly: {error}")
        self.done += len(numbers)
        for number, fault in zip(numbers, faults, strict=True):
            if fault:
                self.report(number, fault, 0 if "slow" in fault.kind else self.arguments.shrink)

    def summarize(self) -> bool:
        tally = self.twins.tally
        verdicts = {f"{self.done} queries, {self.faults} faults": self.faults == 0}
        if self.done >= QUERIES_PER_DATABASE:
            for node, least in LEAST_SHARES.items():
                share = tally[node] / tally["explained"]
                verdicts[f"{node} ran in {share:.0%} of {tally['explained']} plans"] = (
                    share >= least
                )
            failing = tally["fail without plwah"] / self.done
            verdicts[f"{failing:.1%} fail without plwah"] = failing <= MOST_FAILING
        print(dict(tally))
        for text, passed in verdicts.items():
            print(f"{'ok' if passed else 'not ok'} - {text}")
        return all(verdicts.values())


def main() -> int:
    arguments = parse_arguments()
    with Side("indexed", indexed=True) as indexed, Side("twin", indexed=False) as plain:
        run = Run(Twins(indexed, plain), arguments)
        numbers = range(arguments.first, arguments.first + arguments.queries)
        for _, batch in groupby(numbers, lambda n: n if arguments.singly else n // BATCH):
            run.check(list(batch))
            if run.faults >= arguments.faults:
                break
            if run.done % 50000 == 0:
                print(f"{run.done} queries so far", flush=True)
    return 0 if run.summarize() else 1


if __name__ == "__main__":
    sys.exit(main())
