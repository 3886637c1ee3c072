"""The Star Schema Benchmark with its joins: the rows and the queries of ssb.py, on five tables."""

import statistics
from dataclasses import replace
from random import Random

import ssb
import warehouse
from contest import Contest, Query, Times
from report import ratio, table
from session import Session
from tables import Scale, build, definitions, load_table, show_only

INDEX = """USING plwah (lo_orderdate, lo_custkey, lo_suppkey, lo_partkey, lo_discount, lo_quantity)
           INCLUDE (lo_revenue, lo_extendedprice, lo_supplycost)"""
DIMENSION_INDEXES = {
    "part": "USING plwah (p_mfgr, p_category, p_brand1) INCLUDE (p_partkey)",
    "customer": "USING plwah (c_region, c_nation, c_city) INCLUDE (c_custkey)",
}
# Each dimension's key, and the fact table's column for it.
KEYS = {
    "dates": ("d_datekey", "lo_orderdate"),
    "customer": ("c_custkey", "lo_custkey"),
    "supplier": ("s_suppkey", "lo_suppkey"),
    "part": ("p_partkey", "lo_partkey"),
}
PLANNING_RUNS = 21


def dimensions(rows: int) -> dict[str, str]:
    """Two hashes stand in for the columns that no query reads."""
    customers, suppliers, parts = ssb.dimension_sizes(rows)
    filler = "md5(n::text) || md5((-n)::text)"
    return {
        "dates": f"""
            SELECT datekey AS d_datekey, {ssb.DATE_ATTRIBUTES}, {filler} AS d_filler
            FROM (SELECT n, {ssb.DAY_COLUMNS}
                  FROM generate_series(0, 2556) n,
                       LATERAL (SELECT date '1992-01-01' + n) d (day)) d""",
        "customer": f"""
            SELECT n AS c_custkey, {ssb.place("c", ssb.customer_city("n"))}, {filler} AS c_filler
            FROM generate_series(1, {customers}) n""",
        "supplier": f"""
            SELECT n AS s_suppkey, {ssb.place("s", ssb.supplier_city("n"))}, {filler} AS s_filler
            FROM generate_series(1, {suppliers}) n""",
        "part": f"""
            SELECT n AS p_partkey, {ssb.PART_ATTRIBUTES}, {filler} AS p_filler
            FROM (SELECT n, {ssb.brand_of("n")} AS brand FROM generate_series(1, {parts}) n) n""",
    }


def with_joins(flat: Query) -> Query:
    """Joins the dimensions whose columns the query names."""

    def draw(random: Random) -> str:
        statement = flat.draw(random)
        joins = "".join(
            f" JOIN {name} ON {key} = {foreign_key}"
            for name, (key, foreign_key) in KEYS.items()
            if f" {key[:2]}" in statement
        )
        return statement.replace("lineorder_flat", "lineorder" + joins)

    return replace(flat, draw=draw)


QUERIES = [with_joins(query) for query in ssb.QUERIES]


def twelve_tables() -> str:
    sides = [(f"t{n}", *list(KEYS.items())[n % len(KEYS)]) for n in range(11)]
    joins = "".join(
        f" JOIN {name} {alias} ON {alias}.{key} = {foreign_key} + {number // len(KEYS)}"
        for number, (alias, name, (key, foreign_key)) in enumerate(sides)
    )
    return f"SELECT t0.d_year, count(*) FROM lineorder{joins} WHERE t1.c_region = 'ASIA' GROUP BY 1"


def compare_planning(admin: Session, contest: Contest) -> None:
    """The B-trees are on the fact table's foreign keys. Each time is the best round's median."""
    statements = {q.title: contest.referee.statements(q)[0] for q in (QUERIES[0], QUERIES[-1])}
    statements["twelve tables"] = twelve_tables()
    contest.add("B-trees", definitions("B-trees", [column for _, column in KEYS.values()]))
    contest.add("no index", [])
    times: Times = {title: {} for title in statements}
    for _ in range(2 * contest.scale.draws):
        for kind, built in contest.built.items():
            show_only(admin, "lineorder", built.names)
            for name in DIMENSION_INDEXES:
                show_only(admin, name, None if kind == "plwah" else [f"{name}_pkey"])
            with Session() as session:
                for title, statement in statements.items():
                    runs = [
                        session.run(f"EXPLAIN (SUMMARY) {statement}") for _ in range(PLANNING_RUNS)
                    ]
                    ms = statistics.median(float(run.rows[-1].split()[2]) for run in runs)
                    times[title][kind] = min(ms, times[title].get(kind, ms))
    for name in ("lineorder", *DIMENSION_INDEXES):
        show_only(admin, name, None)
    rivals = [kind for kind in contest.built if kind != "plwah"]
    rows: list[list[str | float]] = [
        [title, *row.values(), *(ratio(row["plwah"] / row[kind]) for kind in rivals)]
        for title, row in times.items()
    ]
    table("Planning", ["", *contest.built, *(f"over {kind}" for kind in rivals)], rows)


def run(scale: Scale) -> None:
    rows = scale.rows * 6 // 10
    title = f"Star Schema Benchmark, with joins, {rows:,} rows"
    with Session() as admin:
        load_table(admin, "lineorder", ssb.line_orders(rows, flat=False))
        for name, source in dimensions(rows).items():
            load_table(admin, name, source)
            if admin.number(f"SELECT num_nulls(to_regclass('{name}_pkey'))"):
                admin.run(f"ALTER TABLE {name} ADD PRIMARY KEY ({KEYS[name][0]})")
        for name, index in DIMENSION_INDEXES.items():
            build(admin, name, "plwah", [index])
        contest = Contest(admin, "lineorder", [], scale, kinds=())
        contest.add("plwah", [INDEX])
        contest.add_duckdb(list(KEYS))

        times = contest.race(QUERIES, warehouse.KINDS)
        warehouse.report(title, contest, QUERIES, times, mean_target=3, worst_target=1)
        times = contest.race(QUERIES, warehouse.KINDS, workers=2)
        warehouse.report("The same with two workers, and two threads", contest, QUERIES, times)
        compare_planning(admin, contest)

        contest.finish()
        if not scale.keep:
            admin.run(f"DROP TABLE {', '.join(KEYS)}")
