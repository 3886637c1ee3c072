"""The queries to try in one state of one table, by the kind of plan that must answer them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from random import Random

from aggregates import AggregateGenerator, FacetGenerator
from applications import ApplicationGenerator, FilterGenerator, policies
from data import Column, Table
from elements import operator_test
from joins import JoinGenerator
from pages import PageGenerator
from predicates import ElementTreeGenerator, Generator, TreeGenerator


@dataclass(frozen=True)
class Check:
    query: str
    plan: str  # a regular expression for the verdict of the path's judge
    count: int = 1  # of the queries that it stands for


Checks = Callable[[Random, Table, int], Iterator[Check]]


@dataclass(frozen=True)
class Path:
    settings: dict[str, str]
    checks: Checks
    plan: str  # the verdict that the path is there for
    judge: str = "judge_nodes"  # of oracle/verdicts.sql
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
def scan_checks(rng: Random, table: Table, count: int, kind=TreeGenerator) -> Iterator[Check]:
    generator = kind(rng, table)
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


def element_bitmap_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    for _ in range(count):
        columns = rng.sample(table.element_columns, rng.randint(1, 2))
        tests = " AND ".join(operator_test(rng, column.name, column.type) for column in columns)
        yield Check(f"SELECT id FROM {table.name} WHERE {tests}", "bitmap(, filter)?(, inexact)?")


def partial_checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
    generator = FilterGenerator(rng, table)
    for column in columns_in_turn(rng, table, count):
        first, second = (f"{generator.tree(1, column)} AND id % {n} = 0" for n in (2, 3))
        query = f"SELECT id FROM {table.name} WHERE {first} OR {second}"
        yield Check(query, "PlwahScan(, filter)?|ordinary|no scan")


def bulk_checks(rng: Random, table: Table, count: int, node: str) -> Iterator[Check]:
    batch = 50
    aggregates = AggregateGenerator(rng, table)
    for column in columns_in_turn(rng, table, -(-count // batch)):
        generator = rng.choice([TreeGenerator, TreeGenerator, ElementTreeGenerator])(rng, table)
        # Of values that are equal, min and max may show either.
        calls = [
            call for call in aggregates.functions(column) if not call.startswith(("min", "max"))
        ]
        call = (
            "sum(hashint4(id))"
            if node == "PlwahScan"
            else rng.choice(["count(*)", rng.choice(calls)])
        )
        trees = (
            generator.tree(rng.choice([0, 1, 1, 2]), rng.choice([column, None]))
            for _ in range(batch)
        )
        yield Check(json.dumps([table.name, call, *trees]), f"{node}|no scan", batch)


def checks_by(kind, plan: str, method: str = "query", conditions=None) -> Checks:
    """The queries that a method of a generator makes, perhaps with another kind of conditions."""

    def checks(rng: Random, table: Table, count: int) -> Iterator[Check]:
        generator = kind(rng, table)
        if conditions:
            generator.conditions = conditions(rng, table)
        for column in columns_in_turn(rng, table, count):
            yield Check(getattr(generator, method)(column), plan)

    return checks


# The planner drops a sort key that a clause makes constant, so any plan may be right for a page.
ANY_PLAN = "(?!WRONG|both fail).*"
AGGREGATED = "(parallel )?PlwahAggregate|no scan"
page_checks = checks_by(PageGenerator, ANY_PLAN)
aggregate_checks = checks_by(AggregateGenerator, AGGREGATED)
application_checks = checks_by(ApplicationGenerator, AGGREGATED)
facet_checks = checks_by(FacetGenerator, AGGREGATED)
join_checks = checks_by(JoinGenerator, "Plwah(Aggregate|Scan)|no join")
joined_row_checks = checks_by(JoinGenerator, "PlwahScan|no join", "rows")

JOINS_INSIDE = dict.fromkeys(("enable_hashjoin", "enable_mergejoin", "enable_nestloop"), "off")
NODES_ONLY = {"enable_seqscan": "off", "enable_bitmapscan": "off"}
SCAN = NODES_ONLY | {"plwah.enable_aggregate": "off"}
AGGREGATE = NODES_ONLY | {"plwah.enable_scan": "off"}
BITMAP = {
    "enable_seqscan": "off",
    "plwah.enable_scan": "off",
    "plwah.enable_aggregate": "off",
    # With pages free and heap rows dear, the index gets every clause that narrows them.
    "random_page_cost": "0",
    "seq_page_cost": "0",
    "cpu_tuple_cost": "100",
}
PARALLEL = {
    "parallel_setup_cost": "0",
    "parallel_tuple_cost": "0",
    "min_parallel_table_scan_size": "0",
}

PATHS = {
    "bitmap": Path(
        BITMAP,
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
        on_plan=0.1,  # some indexes have no row values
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
    "element-bitmap": Path(
        BITMAP, element_bitmap_checks, "bitmap", judge="judge", share=0.15, on_plan=0.2
    ),
    "element-scan": Path(
        SCAN, partial(scan_checks, kind=ElementTreeGenerator), "PlwahScan", share=0.15
    ),
    "element-page": Path(
        NODES_ONLY | {"enable_sort": "off"},
        checks_by(PageGenerator, ANY_PLAN, conditions=ElementTreeGenerator),
        "ordered PlwahScan",
        share=0.04,
    ),
    "element-join": Path(
        JOINS_INSIDE,
        checks_by(JoinGenerator, ANY_PLAN, conditions=ElementTreeGenerator),
        "PlwahAggregate",
        judge="judge_joins",
        share=0.015,
        on_plan=0.3,
    ),
    "facet": Path(AGGREGATE, facet_checks, "PlwahAggregate", share=0.1),
    "spilling-facet": Path(
        AGGREGATE | {"work_mem": "64"}, facet_checks, "PlwahAggregate", share=0.03
    ),
    "bulk-scan": Path(
        SCAN, partial(bulk_checks, node="PlwahScan"), "PlwahScan", judge="judge_many", share=0.5
    ),
    "bulk-aggregate": Path(
        AGGREGATE,
        partial(bulk_checks, node="PlwahAggregate"),
        "PlwahAggregate",
        judge="judge_many",
        share=0.5,
    ),
}
