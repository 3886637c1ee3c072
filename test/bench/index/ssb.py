"""The Star Schema Benchmark (O'Neil, O'Neil and Chen, revision 3, 2009) on one flat table.

The rows have the specification's domains and distributions, but are not those of its generator.
Each query draws its constants so that it selects as many rows as with the specification's.
"""

from collections.abc import Callable
from random import Random

import warehouse
from contest import Query
from tables import Scale
from warehouse import ORDER_DATE, SHIP_MODES, draw_from, element, one_of, order_lines, retail_cents

NATIONS_OF = {
    "AFRICA": ("ALGERIA", "ETHIOPIA", "KENYA", "MOROCCO", "MOZAMBIQUE"),
    "AMERICA": ("ARGENTINA", "BRAZIL", "CANADA", "PERU", "UNITED STATES"),
    "ASIA": ("CHINA", "INDIA", "INDONESIA", "JAPAN", "VIETNAM"),
    "EUROPE": ("FRANCE", "GERMANY", "ROMANIA", "RUSSIA", "UNITED KINGDOM"),
    "MIDDLE EAST": ("EGYPT", "IRAN", "IRAQ", "JORDAN", "SAUDI ARABIA"),
}
REGIONS = list(NATIONS_OF)
NATIONS = [nation for nations in NATIONS_OF.values() for nation in nations]
# A city's name is nine characters of its nation's, and a digit.
CITY_PREFIXES = [f"{nation:9.9}" for nation in NATIONS]
MANUFACTURERS = [f"MFGR#{number}" for number in range(1, 6)]
CATEGORIES = [f"{maker}{number}" for maker in MANUFACTURERS for number in range(1, 6)]
PRIORITIES = ("1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECI", "5-LOW")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

INDEX = """(d_year, d_yearmonthnum, d_yearmonth, d_weeknuminyear, lo_discount, lo_quantity,
            c_city, c_nation, c_region, s_city, s_nation, s_region, p_mfgr, p_category, p_brand1)
           INCLUDE (lo_revenue, lo_extendedprice, lo_supplycost)"""


def place(prefix: str, city: str) -> str:
    """The city, nation and region of a city's number, which is below 250."""
    return f"""{element(CITY_PREFIXES, f"{city} / 10")} || ({city} % 10)::text AS {prefix}_city,
               {element(NATIONS, f"{city} / 10")} AS {prefix}_nation,
               {element(REGIONS, f"{city} / 50")} AS {prefix}_region"""


def dimension_sizes(rows: int) -> tuple[int, int, int]:
    """Of customers, suppliers and parts. Small tables keep enough to fill the cities."""
    parts = 200_000 * (rows // 6_000_000).bit_length() or max(rows // 30, 20_000)
    return max(rows // 200, 3000), max(rows // 3000, 2000), parts


def customer_city(key: str) -> str:
    return draw_from(250, key, 3)


def supplier_city(key: str) -> str:
    return draw_from(250, key, 6)


def brand_of(key: str) -> str:
    return draw_from(1000, key, 5)


DAY_COLUMNS = """to_char(day, 'YYYYMMDD')::int AS datekey, to_char(day, 'MonYYYY') AS yearmonth,
               (date_part('doy', day)::int + 6) / 7 AS week"""
DATE_ATTRIBUTES = """datekey / 10000 AS d_year, datekey / 100 AS d_yearmonthnum,
               week AS d_weeknuminyear, yearmonth AS d_yearmonth"""
PART_ATTRIBUTES = f"""{element(MANUFACTURERS, "brand / 200")} AS p_mfgr,
               {element(CATEGORIES, "brand / 40")} AS p_category,
               {element(CATEGORIES, "brand / 40")} || (1 + brand % 40)::text AS p_brand1"""


def line_orders(rows: int, flat: bool) -> str:
    """A dimension's attributes are drawn from its key, so no join disturbs the rows' order."""
    customers, suppliers, parts = dimension_sizes(rows)
    # Every third customer places no order.
    orders = f"""
        SELECT *, {customer_city("custkey")} AS customer_city, {DAY_COLUMNS}
        FROM (SELECT orderkey, {ORDER_DATE} AS day,
                     {draw_from(customers * 2 // 3, "orderkey", 4)} * 3 / 2 + 1 AS custkey
              FROM (SELECT generate_series(1, {rows}) AS orderkey) keys OFFSET 0) placed"""
    lines = f"""
        SELECT *, {retail_cents("partkey")} AS price, {brand_of("partkey")} AS brand,
               {supplier_city("suppkey")} AS supplier_city
        FROM (SELECT *, 1 + {draw_from(parts, "id", 7)} AS partkey,
                     1 + {draw_from(suppliers, "id", 8)} AS suppkey,
                     1 + {draw_from(50, "id", 9)} AS quantity, {draw_from(11, "id", 10)} AS discount
              FROM ({order_lines(orders, rows)}) lines OFFSET 0) drawn"""
    attributes = [
        DATE_ATTRIBUTES,
        place("c", "customer_city"),
        place("s", "supplier_city"),
        PART_ATTRIBUTES,
    ]
    return f"""
        SELECT orderkey AS lo_orderkey, line AS lo_linenumber, custkey AS lo_custkey,
               partkey AS lo_partkey, suppkey AS lo_suppkey, datekey AS lo_orderdate,
               {one_of(PRIORITIES, "orderkey", 11)} AS lo_orderpriority,
               text '0' AS lo_shippriority, quantity AS lo_quantity,
               quantity * price AS lo_extendedprice,
               90000 + {draw_from(38_000_000, "orderkey", 12)} AS lo_ordtotalprice,
               discount AS lo_discount, quantity * price * (100 - discount) / 100 AS lo_revenue,
               price * 6 / 10 AS lo_supplycost, {draw_from(9, "id", 13)} AS lo_tax,
               to_char(day + 30 + {draw_from(61, "id", 14)}, 'YYYYMMDD')::int AS lo_commitdate,
               {one_of(SHIP_MODES, "id", 15)} AS lo_shipmode
               {"".join(", " + columns for columns in attributes) if flat else ""}
        FROM ({lines} OFFSET 0) priced"""


def year(draw: Random) -> int:
    """One of the whole years: the orders end in the August of 1998."""
    return draw.randint(1992, 1997)


def window(draw: Random, column: str, least: int, greatest: int, width: int) -> str:
    low = draw.randint(least, greatest - width + 1)
    return f"{column} BETWEEN {low} AND {low + width - 1}"


def discounts(draw: Random) -> str:
    return window(draw, "lo_discount", 0, 10, 3)


def discounts_and_quantities(draw: Random) -> str:
    return f"{discounts(draw)} AND {window(draw, 'lo_quantity', 1, 50, 10)}"


def eight_brands(draw: Random) -> str:
    stem = f"{draw.choice(CATEGORIES)}{draw.randint(1, 3)}"
    return f"p_brand1 BETWEEN '{stem}1' AND '{stem}8'"


def supplier_region(draw: Random) -> str:
    return f"s_region = '{draw.choice(REGIONS)}'"


def both(attribute: str, condition: str) -> str:
    return f"c_{attribute} {condition} AND s_{attribute} {condition}"


def one_region(draw: Random) -> str:
    return both("region", f"= '{draw.choice(REGIONS)}'")


def one_nation(draw: Random) -> str:
    return both("nation", f"= '{draw.choice(NATIONS)}'")


def two_cities(draw: Random) -> str:
    prefix = draw.choice(CITY_PREFIXES)
    return both("city", f"IN {tuple(f'{prefix}{digit}' for digit in draw.sample(range(10), 2))}")


def two_manufacturers(draw: Random) -> str:
    return f"p_mfgr IN {tuple(draw.sample(MANUFACTURERS, 2))}"


def region_and_its_nation(draw: Random) -> str:
    region = draw.choice(REGIONS)
    return f"c_region = '{region}' AND s_nation = '{draw.choice(NATIONS_OF[region])}'"


Condition = Callable[[Random], str]


def select(title: str, outputs: str, where: Condition, rest: str = "") -> Query:
    return Query(title, lambda d: f"SELECT {outputs} FROM lineorder_flat WHERE {where(d)}{rest}")


def forgone(title: str, where: Condition) -> Query:
    return select(title, "sum(lo_extendedprice * lo_discount) AS revenue", where)


def by_brand(title: str, where: Condition) -> Query:
    groups = "d_year, p_brand1"
    rest = f" GROUP BY {groups} ORDER BY {groups}"
    return select(title, f"{groups}, sum(lo_revenue) AS revenue", where, rest)


def by_place(title: str, attribute: str, where: Condition) -> Query:
    groups = f"c_{attribute}, s_{attribute}, d_year"
    rest = f" GROUP BY {groups} ORDER BY d_year, revenue DESC"
    return select(title, f"{groups}, sum(lo_revenue) AS revenue", where, rest)


def profit(title: str, groups: str, where: Condition) -> Query:
    rest = f" GROUP BY {groups} ORDER BY {groups}"
    return select(title, f"{groups}, sum(lo_revenue - lo_supplycost) AS profit", where, rest)


WHOLE_YEARS = "d_year BETWEEN 1992 AND 1997"
LAST_YEARS = "d_year IN (1997, 1998)"
QUERIES = (
    forgone("Q1.1", lambda d: f"d_year = {year(d)} AND {discounts(d)} AND lo_quantity < 25"),
    forgone(
        "Q1.2",
        lambda d: (
            f"d_yearmonthnum = {year(d)}{d.randint(1, 12):02} AND {discounts_and_quantities(d)}"
        ),
    ),
    forgone(
        "Q1.3",
        lambda d: (
            f"d_weeknuminyear = {d.randint(1, 52)} AND d_year = {year(d)}"
            f" AND {discounts_and_quantities(d)}"
        ),
    ),
    by_brand("Q2.1", lambda d: f"p_category = '{d.choice(CATEGORIES)}' AND {supplier_region(d)}"),
    by_brand("Q2.2", lambda d: f"{eight_brands(d)} AND {supplier_region(d)}"),
    by_brand(
        "Q2.3",
        lambda d: f"p_brand1 = '{d.choice(CATEGORIES)}{d.randint(1, 40)}' AND {supplier_region(d)}",
    ),
    by_place("Q3.1", "nation", lambda d: f"{one_region(d)} AND {WHOLE_YEARS}"),
    by_place("Q3.2", "city", lambda d: f"{one_nation(d)} AND {WHOLE_YEARS}"),
    by_place("Q3.3", "city", lambda d: f"{two_cities(d)} AND {WHOLE_YEARS}"),
    by_place(
        "Q3.4", "city", lambda d: f"{two_cities(d)} AND d_yearmonth = '{d.choice(MONTHS)}{year(d)}'"
    ),
    profit("Q4.1", "d_year, c_nation", lambda d: f"{one_region(d)} AND {two_manufacturers(d)}"),
    profit(
        "Q4.2",
        "d_year, s_nation, p_category",
        lambda d: f"{one_region(d)} AND {LAST_YEARS} AND {two_manufacturers(d)}",
    ),
    profit(
        "Q4.3",
        "d_year, s_city, p_brand1",
        lambda d: (
            f"{region_and_its_nation(d)} AND {LAST_YEARS} AND p_category = '{d.choice(CATEGORIES)}'"
        ),
    ),
)


def run(scale: Scale) -> None:
    rows = scale.rows * 6 // 10
    title = f"Star Schema Benchmark, flat, {rows:,} rows"
    warehouse.race(
        title,
        "lineorder_flat",
        line_orders(rows, flat=True),
        INDEX,
        QUERIES,
        scale,
        mean_target=12,
        worst_target=3,
    )
