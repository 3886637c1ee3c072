"""Compares random queries on every supported type with a sequential scan.

Connects as the PG* variables say, as a superuser, to a database that has plwah, and replaces its
schema "test". The same arguments give the same rows and queries.
"""

import argparse
import math
import pathlib
import re
import sys
from collections import Counter
from random import Random

import psycopg
from checks import PATHS, Check
from connection import Connection, Row
from data import Copy, State, Table, random_tables
from sqltypes import DEFINITIONS, ICU_DEFINITIONS, ICU_TYPES, TYPES, SqlType, quote

TESTS = pathlib.Path(__file__).resolve().parent.parent
INDEX_OPTIONS = [
    "codec = auto",
    "codec = auto, range_bins = 7, row_values = off",
    "codec = plwah16, range_bins = 7",
    "codec = plwah32, row_values = off",
    "codec = plwah64, range_bins = 7",
    "codec = bsp, range_bins = 7",
]
UNUSED_CLASSES = """
SELECT opcname FROM pg_opclass c JOIN pg_am am ON am.oid = c.opcmethod
WHERE amname = 'plwah' AND opcdefault AND opcintype < 16384
  AND NOT EXISTS (SELECT FROM pg_index WHERE c.oid = ANY (indclass));
"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1)
    add("--rows", type=int, default=2000, help="rows of each table at first, at least 100")
    add(
        "--queries",
        type=int,
        default=40,
        help="bitmap queries for each table and state; the other paths get a share",
    )
    add("--path", action="append", choices=PATHS, help="only this kind of plan; repeatable")
    add("--options", action="append", help="index options, as 'codec = plwah64'; repeatable")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting; repeatable")
    add("--load", action="append", default=[], metavar="LIBRARY", help="a module; repeatable")
    arguments = parser.parse_args()
    if arguments.rows < 100 or arguments.queries < 1:
        parser.error("--rows must be at least 100, and --queries at least 1")
    if not all("=" in setting for setting in arguments.set):
        parser.error("--set takes NAME=VALUE")
    return arguments


class Run:
    def __init__(self, connection: Connection, arguments: argparse.Namespace):
        self.connection = connection
        self.arguments = arguments
        self.passed = 0
        self.failed = 0
        self.plans: dict[str, Counter[str]] = {name: Counter() for name in arguments.path or PATHS}
        self.nonempty = 0

    def run(self, statement: str) -> list[Row]:
        return self.connection.execute(statement).rows

    def record(self, passed: bool, description: str) -> None:
        self.passed += passed
        self.failed += not passed
        if not passed:
            print(f"FAILED with seed {self.arguments.seed}, {description}")

    def prepare(self) -> list[SqlType]:
        """Sets the session up and returns the types that the server has."""
        for script in (
            "oracle.sql",
            "oracle/judge.sql",
            "oracle/verdicts.sql",
            "differential/bulk.sql",
        ):
            # Their commands for psql only shape what it prints.
            self.run(re.sub(r"(?m)^\\.*", "", (TESTS / script).read_text()))
        self.run(DEFINITIONS)
        self.run("SET client_min_messages = warning; SET TIME ZONE 'UTC';")
        for library in self.arguments.load:
            self.run(f"LOAD {quote(library)};")
        for name, value in (setting.split("=", 1) for setting in self.arguments.set):
            self.run(f"SELECT set_config({quote(name)}, {quote(value)}, false);")
        if not self.run("SELECT 1 FROM pg_collation WHERE collname = 'und-x-icu';"):
            print("ok - ICU collations # SKIP the server has none")
            return TYPES
        self.run(ICU_DEFINITIONS)
        return TYPES + ICU_TYPES

    def check_query(self, name: str, check: Check, place: str) -> None:
        judge = PATHS[name].judge
        [[rows, verdict]] = self.run(f"SELECT * FROM {judge}({quote(check.query)});")
        self.plans[name][verdict] += check.count
        self.nonempty += min(int(rows or 1), check.count)
        self.record(
            re.fullmatch(check.plan, verdict) is not None,
            f"{place}, {name}: expected {rows} rows from {check.plan}, got {verdict}"
            f"\n  {check.query}",
        )

    def check_state(self, table: Table, state: State, place: str) -> None:
        for step in state.change:
            if isinstance(step, Copy):
                with self.connection.copy(step.statement) as copy:
                    copy.write(step.lines)
            else:
                self.run(step)
        [[reached]] = self.run(f"SELECT {state.evidence} FROM verified('{table.index}');")
        self.record(reached == "t", f"{place}: the index does not have {state.evidence}")
        for name in self.plans:
            path = PATHS[name]
            settings = (f"SET LOCAL {key} = {value};" for key, value in path.settings.items())
            self.run("BEGIN;" + "".join(settings))
            # A generator of its own, so that --path repeats these queries alone.
            rng = Random(f"{self.arguments.seed} {place} {table.name} {name}")
            if path.setup:
                self.run(path.setup(rng, table))
            for check in path.checks(rng, table, math.ceil(self.arguments.queries * path.share)):
                self.check_query(name, check, place)
            self.run("ROLLBACK;")

    def check_options(self, types: list[SqlType], options: str) -> None:
        # A generator of its own, so that --options repeats this part of a run alone.
        rng = Random(f"{self.arguments.seed} {options}")
        tables = random_tables(rng, types)
        for table in tables:
            for state in table.states(rng, self.arguments.rows, options):
                self.check_state(table, state, f"'{options}', {state.name}")
        unused = self.run(UNUSED_CLASSES)
        self.record(not unused, f"no column has these operator classes: {unused}")
        self.run("".join(f"DROP TABLE {table.name};" for table in tables))

    def check_plans(self) -> None:
        for name, plans in self.plans.items():
            print(f"{name}: {dict(plans)}")
            wanted = PATHS[name].plan
            enough = plans[wanted] >= PATHS[name].on_plan * plans.total()
            self.record(enough, f"{name}: too few plans are {wanted}")
        total = sum(plans.total() for plans in self.plans.values())
        print(f"{total} queries, {self.nonempty} with rows")


def main() -> int:
    arguments = parse_arguments()
    with Connection() as connection:
        run = Run(connection, arguments)
        try:
            types = run.prepare()
            for options in arguments.options or INDEX_OPTIONS:
                run.check_options(types, options)
        except psycopg.Error as error:
            run.record(False, f"{error}\n  {getattr(error, 'statement', '')[:5000]}")
    run.check_plans()
    print(f"{run.passed} passed, {run.failed} failed")
    return 1 if run.failed else 0


if __name__ == "__main__":
    sys.exit(main())
