"""Queries 1 and 6 of TPC-H, a benchmark of the Transaction Processing Performance Council.

The rows have the specification's domains and distributions, but are not those of its generator, so
the times cannot be compared with published TPC-H results. Constants are drawn as it prescribes.
"""

from random import Random

import warehouse
from contest import Query
from tables import Scale
from warehouse import ORDER_DATE, SHIP_MODES, draw_from, one_of, order_lines, retail_cents

INSTRUCTIONS = ("COLLECT COD", "DELIVER IN PERSON", "NONE", "TAKE BACK RETURN")
TODAY = "date '1995-06-17'"

INDEX = """(l_shipdate, l_discount, l_quantity, l_returnflag, l_linestatus)
           INCLUDE (l_extendedprice, l_tax)"""


def line_items(rows: int) -> str:
    orders = f"""SELECT orderkey, {ORDER_DATE} AS day
                 FROM (SELECT generate_series(1, {rows}) AS orderkey) keys"""
    lines = f"""
        SELECT *, 1 + {draw_from(rows // 30, "id", 3)} AS partkey,
               1 + {draw_from(50, "id", 4)} AS quantity,
               day + 1 + {draw_from(121, "id", 5)} AS shipped,
               1 + {draw_from(30, "id", 6)} AS days_under_way
        FROM ({order_lines(orders, rows)}) lines"""
    # Only the first eight of every 32 order keys are used.
    return f"""
        SELECT orderkey / 8 * 32::bigint + orderkey % 8 AS l_orderkey, partkey AS l_partkey,
               1 + {draw_from(rows // 600, "id", 7)} AS l_suppkey, line AS l_linenumber,
               quantity::numeric(15, 2) AS l_quantity,
               (quantity * {retail_cents("partkey")} * 0.01)::numeric(15, 2) AS l_extendedprice,
               ({draw_from(11, "id", 8)} * 0.01)::numeric(15, 2) AS l_discount,
               ({draw_from(9, "id", 9)} * 0.01)::numeric(15, 2) AS l_tax,
               CASE WHEN shipped + days_under_way > {TODAY} THEN 'N'
                    ELSE {one_of(("R", "A"), "id", 10)} END::char(1) AS l_returnflag,
               CASE WHEN shipped > {TODAY} THEN 'O' ELSE 'F' END::char(1) AS l_linestatus,
               shipped AS l_shipdate, day + 30 + {draw_from(61, "id", 11)} AS l_commitdate,
               shipped + days_under_way AS l_receiptdate,
               {one_of(INSTRUCTIONS, "id", 12)}::char(25) AS l_shipinstruct,
               {one_of(SHIP_MODES, "id", 13)}::char(10) AS l_shipmode,
               repeat('x', 10 + {draw_from(34, "id", 14)})::varchar(44) AS l_comment
        FROM ({lines} OFFSET 0) drawn"""


def pricing_summary(draw: Random) -> str:
    return f"""
        SELECT l_returnflag, l_linestatus, sum(l_quantity) AS sum_qty,
               sum(l_extendedprice) AS sum_base_price,
               sum(l_extendedprice * (1 - l_discount)) AS sum_disc_price,
               sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS sum_charge,
               avg(l_quantity) AS avg_qty, avg(l_extendedprice) AS avg_price,
               avg(l_discount) AS avg_disc, count(*) AS count_order
        FROM lineitem
        WHERE l_shipdate <= date '1998-12-01' - interval '{draw.randint(60, 120)}' day
        GROUP BY l_returnflag, l_linestatus ORDER BY l_returnflag, l_linestatus"""


def revenue_change(draw: Random) -> str:
    start, discount = f"date '{draw.randint(1993, 1997)}-01-01'", f"0.0{draw.randint(2, 9)}"
    return f"""
        SELECT sum(l_extendedprice * l_discount) AS revenue
        FROM lineitem
        WHERE l_shipdate >= {start} AND l_shipdate < {start} + interval '1' year
          AND l_discount BETWEEN {discount} - 0.01 AND {discount} + 0.01
          AND l_quantity < {draw.randint(24, 25)}"""


QUERIES = (
    Query("Q1", pricing_summary, 1, averages=(6, 7, 8)),
    Query("Q6", revenue_change, 3),
)


def run(scale: Scale) -> None:
    rows = scale.rows * 6 // 10
    warehouse.race(f"TPC-H, {rows:,} rows", "lineitem", line_items(rows), INDEX, QUERIES, scale)
