"""The queries to try in one state of one table, by the kind of plan that must answer them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from random import Random

from aggregates import AggregateGenerator
from applications import ApplicationGenerator, FilterGenerator, policies
from data import Column, Table
from joins import JoinGenerator
from pages import PageGenerator
from predicates import Generator, TreeGenerator


@dataclass(frozen=True)
class Check:
    query: str
    plan: str  # a regular expression for the verdict of the path's judge


@dataclass(frozen=True)
class Path:
    settings: dict[str, str]
    checks: Callable[[Random, Table, int], Iterator[Check]]
    plan: str  # the verdict that the path is there for
    judge: str = "judge_nodes"  # of oracle.sql or nodes.sql
    share: float = 1  # of the number of queries asked for
    on_plan: float = 0.5  # the least share of its queries that must get that verdict
    setup: Callable[[Random, Table], str] | None = None  # SQL that is rolled back afterwards


def columns_in_turn(rng: Random, table: Table, count: int) -> Iterator[Column]:
    return islice(cycle(rng.sample(table.columns, len(table.columns))), count)


def bitmap_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = Generator(rng, table)
    for column in columns_in_turn(rng, table, count):
        condition = generator.conjunction(column)
        # Before PostgreSQL 17 the planner keeps an array on a later column as a filter when it
        # expects that to discard no row.
        may_filter = condition.has_array and " AND " in condition.sql
        plan = "bitmap(, filter)?" if may_filter else "bitmap"
        yield Check(f"SELECT id FROM {table.name} WHERE {condition.sql}", plan)


# The planner sees through some conditions: they hold for no row, and then there is no scan.
def scan_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = TreeGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        query = f"SELECT id FROM {table.name} WHERE {generator.tree(rng.randint(0, 3), column)}"
        yield Check(query, "(parallel )?PlwahScan|no scan")


def index_only_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = TreeGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        names = ", ".join(other.name for other in [column, *rng.sample(table.columns, 3)])
        query = f"SELECT {names} FROM {table.name} WHERE {generator.tree(rng.randint(0, 1))}"
        if rng.random() < 0.2:
            query = f"SELECT count(*) FROM ({query} LIMIT {rng.choice([1, 101])}) capped"
        yield Check(query, "(index-only )?PlwahScan|no scan")


# The planner drops a sort key that a clause makes constant, so any plan may be right.
def page_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = PageGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        yield Check(generator.query(column), "(?!WRONG|both fail).*")


def aggregate_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = AggregateGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        yield Check(generator.query(column), "(parallel )?PlwahAggregate|no scan")


def application_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = ApplicationGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        yield Check(generator.query(column), "(parallel )?PlwahAggregate|no scan")


def partial_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = FilterGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        first, second = (f"{generator.tree(1, column)} AND id % {n} = 0" for n in (2, 3))
        query = f"SELECT id FROM {table.name} WHERE {first} OR {second}"
        yield Check(query, "PlwahScan(, filter)?|ordinary|no scan")


def join_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = JoinGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        yield Check(generator.query(column), "Plwah(Aggregate|Scan)|no join")


def joined_row_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = JoinGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        yield Check(generator.rows(column), "PlwahScan|no join")


JOINS_INSIDE = dict.fromkeys(("enable_hashjoin", "enable_mergejoin", "enable_nestloop"), "off")
NODES_ONLY = {"enable_seqscan": "off", "enable_bitmapscan": "off"}
SCAN = NODES_ONLY | {"plwah.enable_aggregate": "off"}
AGGREGATE = NODES_ONLY | {"plwah.enable_scan": "off"}
PARALLEL = {
    "parallel_setup_cost": "0",
    "parallel_tuple_cost": "0",
    "min_parallel_table_scan_size": "0",
}

PATHS = {
    "bitmap": Path(
        {
            "enable_seqscan": "off",
            "plwah.enable_scan": "off",
            "plwah.enable_aggregate": "off",
            # With pages free and heap rows dear, the index gets every clause that narrows them.
            "random_page_cost": "0",
            "seq_page_cost": "0",
            "cpu_tuple_cost": "100",
        },
        bitmap_checks,
        "bitmap",
        judge="judge",
    ),
    "scan": Path(SCAN, scan_checks, "PlwahScan", share=0.25),
    "parallel-scan": Path(
        SCAN | PARALLEL | {"cpu_tuple_cost": "1"}, scan_checks, "parallel PlwahScan", share=0.03
    ),
    "index-only-scan": Path(
        SCAN | {"test.index_only": "on", "cpu_operator_cost": "0", "seq_page_cost": "0.001"},
        index_only_checks,
        "index-only PlwahScan",
        share=0.15,
        on_plan=0.2,  # some indexes have no row values
    ),
    "ordered-scan": Path(
        NODES_ONLY | {"enable_sort": "off", "work_mem": "64"},
        page_checks,
        "ordered PlwahScan",
        share=0.25,
    ),
    "aggregate": Path(AGGREGATE, aggregate_checks, "PlwahAggregate", share=0.2),
    "partial-scan": Path(SCAN, partial_checks, "PlwahScan, filter", share=0.1, on_plan=0.1),
    "application": Path(
        AGGREGATE | {"work_mem": "64"}, application_checks, "PlwahAggregate", share=0.15
    ),
    "row-security": Path(
        AGGREGATE, application_checks, "PlwahAggregate", share=0.05, setup=policies
    ),
    "join": Path(
        JOINS_INSIDE | {"work_mem": "64", "hash_mem_multiplier": "1"},
        join_checks,
        "PlwahAggregate",
        judge="judge_joins",
        share=0.03,
    ),
    "joined-rows": Path(
        JOINS_INSIDE | {"work_mem": "64", "hash_mem_multiplier": "1", "cpu_tuple_cost": "1"},
        joined_row_checks,
        "PlwahScan",
        judge="judge_joins",
        share=0.015,
        on_plan=0.2,  # it takes a join that filters
    ),
    "spilling-aggregate": Path(
        AGGREGATE | {"work_mem": "64"}, aggregate_checks, "PlwahAggregate", share=0.05
    ),
    "parallel-aggregate": Path(
        AGGREGATE | PARALLEL | {"random_page_cost": "0", "seq_page_cost": "0"},
        aggregate_checks,
        "parallel PlwahAggregate",
        share=0.05,
        on_plan=0.25,  # work by keys is not shared
    ),
}
