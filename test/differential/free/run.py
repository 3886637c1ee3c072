"""Compares freely drawn queries on tables with plwah indexes and on twins without.

Connects as the PG* variables say, as a superuser, to a database that has plwah and that nothing
else uses, and replaces its schemas "indexed" and "twin". A seed and a number give one query.
"""

import argparse
import re
import sys
from collections.abc import Callable
from random import Random

import psycopg
from cases import READER, Case
from database import Database
from shrink import replay, shrink
from twins import SESSION, Fault, Side, Twins

QUERIES_PER_DATABASE = 2000
EXPLAINED = 16  # one query in so many
LEAST_SHARES = {"PlwahAggregate": 0.15, "PlwahScan": 0.15}
MOST_FAILING = 0.05  # the share of the queries that may fail on the twin, and so test little


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1)
    add("--first", type=int, default=0, help="the number of the first query")
    add("--queries", type=int, default=6000)
    add("--rows", type=int, default=400, help="of each table")
    add("--faults", type=int, default=3, help="stop after so many")
    add("--shrink", type=int, default=1500, help="the most queries to try in shrinking a fault")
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


class Run:
    def __init__(self, twins: Twins, arguments: argparse.Namespace):
        self.twins, self.arguments = twins, arguments
        self.database: Database
        self.done = self.faults = 0

    def load(self, number: int) -> None:
        rng = Random(f"{self.arguments.seed} {number // QUERIES_PER_DATABASE}")
        self.database = Database(rng, self.arguments.rows)
        self.twins.plain.load(self.database)
        self.twins.indexed.load(self.database)

    def judge(self, draws: Callable[[], Callable[[], float]], explain: bool) -> Fault | None:
        """Each call of `draws` starts the same series of numbers."""
        case = Case.draw(draws(), self.database)
        fault = self.twins.judge(case, lambda: Case.draw(draws(), self.database, opaque=True))
        return fault or (self.twins.note_plan(case) if explain else None)

    def report(self, number: int, fault: Fault, draw: Callable[[], float], trials: int) -> None:
        numbers = []
        Case.draw(lambda: numbers.append(draw()) or numbers[-1], self.database)

        def fails(numbers: list[float]) -> bool:
            nonlocal fault
            found = self.judge(lambda: replay(numbers), "EXPLAIN" in fault.kind)
            if found is None or found.kind != fault.kind:
                return False
            fault = found
            return True

        def case(numbers: list[float]) -> Case:
            return Case.draw(replay(numbers), self.database)

        tally = self.twins.tally.copy()
        smallest = case(shrink(numbers, lambda numbers: case(numbers).script(), fails, trials))
        self.twins.tally = tally
        self.faults += 1
        print(
            f"not ok - --seed={self.arguments.seed} --rows={self.arguments.rows} --first={number}"
            f" --queries=1: {fault.kind}: {fault.detail}\n"
            "-- For the twin, leave out the lines that name plwah.\n"
            f"{reproduction(smallest, self.database)}",
            flush=True,
        )

    def check(self, number: int) -> None:
        def draws() -> Callable[[], float]:
            return Random(self.arguments.seed << 40 | number).random

        if self.done == 0 or number % QUERIES_PER_DATABASE == 0:
            self.load(number)
        self.done += 1
        try:
            if fault := self.judge(draws, number % EXPLAINED == 0):
                slow = fault.kind == "slow planning"
                self.report(number, fault, draws(), 0 if slow else self.arguments.shrink)
        except psycopg.OperationalError as error:
            self.report(number, Fault("lost the connection", str(error)), draws(), 0)
            sys.exit(1)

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
        for number in range(arguments.first, arguments.first + arguments.queries):
            run.check(number)
            if run.faults >= arguments.faults:
                break
            if run.done % 50000 == 0:
                print(f"{run.done} queries so far", flush=True)
    return 0 if run.summarize() else 1


if __name__ == "__main__":
    sys.exit(main())
