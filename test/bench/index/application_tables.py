"""The tables of the applications suite, each with the SQL that such an application sends.

To add a query, add a line to a client. To add a table, add an Application to APPLICATIONS.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from string import Template

from contest import Query


@dataclass(frozen=True)
class Client:
    queries: Sequence[Query]
    on_connect: Sequence[str] = ()


@dataclass(frozen=True)
class Application:
    table: str
    # Each column's definition, and its value in row n of all the rows.
    columns: dict[str, str]
    # plwah gets one index on all of these, and its rival a B-tree on each.
    indexed: Sequence[str]
    clients: Sequence[Client]
    before: Sequence[str] = ()  # statements to run before the table is created
    after: Sequence[str] = ()  # and once it is filled


def query(title: str, sql: str, **constants: Sequence[object]) -> Query:
    """In each draw, every $name in the SQL becomes one of the values given for that name."""

    def draw(random: Random) -> str:
        return Template(sql).substitute({n: random.choice(v) for n, v in constants.items()})

    return Query(title, draw)


def uniform(values: int) -> str:
    return f"floor(random() * {values})"


def skewed(values: int, power: int = 2) -> str:
    return f"floor(random() ^ {power} * {values})"


def enum_label(name: str, labels: int) -> str:
    return f"(enum_range(NULL::{name}))[1 + {uniform(labels)}]"


STATES = ("new", "open", "held", "done")
STAGES = ("new", "paid", "sent", "done")

ORM_QUERIES = [
    query(
        "count of a subquery with OFFSET",
        """SELECT count(*) FROM (SELECT id FROM ticket
           WHERE state = CAST('$state'::text AS state) AND lang = 'l0' OFFSET 0) sub""",
        state=STATES,
    ),
    query(
        "count(id) with FILTER",
        """SELECT count(id) FILTER (WHERE state = 'new'), count(id) FILTER (WHERE state = 'done')
           FROM ticket WHERE priority = $priority""",
        priority=range(5),
    ),
    query(
        "parts of a date",
        """SELECT count(*) FROM ticket
           WHERE extract(month FROM opened) = $month AND opened::date >= '2025-02-01'
             AND NOT urgent""",
        month=range(2, 13),
    ),
    query(
        "a pattern without case",
        """SELECT count(*) FROM ticket
           WHERE upper(lang::text) LIKE upper('%L1%') AND priority <> $priority""",
        priority=range(5),
    ),
    query(
        "a page in order",
        """SELECT opened, title FROM ticket WHERE state = '$state' AND priority < 3
           ORDER BY opened DESC LIMIT 25 OFFSET 25""",
        state=STATES,
    ),
    query(
        "a page with its total",
        """SELECT opened, count(*) OVER () FROM ticket WHERE state = '$state' AND priority < 3
           ORDER BY opened LIMIT 20""",
        state=STATES,
    ),
    query(
        "a capped count",
        """SELECT count(*) FROM (SELECT 1 FROM ticket
           WHERE state = '$state' AND lang = 'l3' AND priority = $priority LIMIT 10001) capped""",
        state=STATES,
        priority=range(5),
    ),
]

GENERIC_PLANS = Client(
    on_connect=[
        "SET plan_cache_mode = force_generic_plan",
        """PREPARE either_state(text, text) AS SELECT count(*) FROM ticket
           WHERE state = CAST($1 AS state) OR state = CAST($2 AS state)""",
        """PREPARE optional_filters(text, int) AS SELECT count(*) FROM ticket
           WHERE CASE WHEN $1 <> '' THEN lang = $1 ELSE true END
             AND priority = coalesce($2, priority)""",
    ],
    queries=[
        query("cast parameters under OR", "EXECUTE either_state('new', '$b')", b=STATES[1:]),
        query("optional filters", "EXECUTE optional_filters('l$lang', NULL)", lang=range(1, 5)),
    ],
)

TICKETS = Application(
    "ticket",
    before=[f"CREATE TYPE state AS ENUM {STATES}"],
    columns={
        "id bigint NOT NULL": "n",
        "state state NOT NULL": enum_label("state", len(STATES)),
        "lang varchar(8) NOT NULL": f"'l' || {skewed(20, power=3)}",
        "priority smallint NOT NULL": uniform(5),
        "urgent bool NOT NULL": "random() < 0.2",
        "opened timestamp NOT NULL": "timestamp '2025-01-01' + random() * interval '2 years'",
        "title text": "repeat('t', 80)",
    },
    indexed=["state", "lang", "priority", "urgent", "opened"],
    clients=[Client(ORM_QUERIES), GENERIC_PLANS],
)

DASHBOARD_QUERIES = [
    query(
        "a cast to date",
        """SELECT count(*) FROM expense WHERE dept = $dept
           AND CAST(paid AS date) BETWEEN date '2025-02-01' AND date '2025-04-30'""",
        dept=range(10),
    ),
    query(
        "counts by month",
        """SELECT date_trunc('month', paid), count(*) FROM expense
           WHERE dept BETWEEN $dept AND $dept + 4 GROUP BY 1 ORDER BY 1""",
        dept=range(6),
    ),
    query(
        "sums of money",
        """SELECT dept, sum(amount), round(avg(amount), 2) FROM expense
           WHERE category = 'c$category' GROUP BY 1""",
        category=range(3),
    ),
    query(
        "typing in a filter box",
        """SELECT category FROM (SELECT * FROM expense) virtual_table
           WHERE category ILIKE '%C$digit%' GROUP BY 1 ORDER BY 1 LIMIT 1000""",
        digit=range(1, 5),
    ),
    query(
        "distinct members of each category",
        """SELECT category, count(DISTINCT member) FROM expense
           WHERE dept BETWEEN $dept AND $dept + 2 GROUP BY 1""",
        dept=range(8),
    ),
    query(
        "the ten most active members",
        """SELECT member, count(*) FROM expense WHERE dept <> $dept
           GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10""",
        dept=range(10),
    ),
]

EXPENSES = Application(
    "expense",
    columns={
        "id int NOT NULL": "n",
        "dept int NOT NULL": uniform(10),
        "category text NOT NULL": f"'c' || {skewed(50)}",
        "member text NOT NULL": f"'m' || {uniform(5000)}",
        "paid timestamptz NOT NULL": "timestamptz '2024-01-01 Z' + n * (interval '2 years' / rows)",
        "amount numeric(10, 2) NOT NULL": "random() * 200",
        "note text": "repeat('n', 80)",
    },
    indexed=["dept", "category", "member", "paid", "amount"],
    clients=[Client(DASHBOARD_QUERIES, on_connect=["SET timezone = 'Europe/Berlin'"])],
)

SHOP_QUERIES = [
    query(
        "buckets by CASE",
        """SELECT CASE WHEN price < 50 THEN 1 WHEN price < 200 THEN 2 ELSE 3 END, count(*)
           FROM product WHERE category = $category AND in_stock GROUP BY 1""",
        category=range(3),
    ),
    query(
        "buckets by width_bucket",
        """SELECT width_bucket(price, 0, 1000, 10), count(*)
           FROM product WHERE category = $category AND in_stock GROUP BY 1""",
        category=range(3),
    ),
    query(
        "sum(CASE)",
        """SELECT sum(CASE WHEN price < 50 THEN 1 ELSE 0 END),
                  count(CASE WHEN price >= 50 THEN 1 END)
           FROM product WHERE category = $category AND in_stock""",
        category=range(3),
    ),
    query(
        "two columns compared",
        """SELECT brand, count(*) FROM product
           WHERE category = $category AND price < list_price GROUP BY 1""",
        category=range(3),
    ),
    query(
        "a prefix",
        "SELECT colour, count(*) FROM product WHERE brand LIKE 'b$digit%' AND in_stock GROUP BY 1",
        digit=range(1, 4),
    ),
    query(
        "one CTE under two facets",
        """WITH hit AS (SELECT brand, colour FROM product WHERE category = $category AND in_stock)
           SELECT 'brand', brand, count(*) FROM hit GROUP BY 2
           UNION ALL SELECT 'colour', colour, count(*) FROM hit GROUP BY 2""",
        category=range(4, 8),
    ),
    query(
        "a median",
        """SELECT colour, percentile_disc(0.5) WITHIN GROUP (ORDER BY price)
           FROM product WHERE category = $category GROUP BY 1""",
        category=range(4, 8),
    ),
]

PRODUCTS = Application(
    "product",
    columns={
        "id int NOT NULL": "n",
        "category int NOT NULL": skewed(20),
        "brand text NOT NULL": f"'b' || {skewed(200)}",
        "colour text": f"'c' || {uniform(12)}",
        "in_stock bool NOT NULL": "random() < 0.8",
        "price numeric(8, 2) NOT NULL": f"{skewed(1000)} + 0.99",
        "list_price numeric(8, 2) NOT NULL": f"{skewed(1000)} + 0.99",
        "name text": "repeat('n', 60)",
    },
    indexed=["category", "brand", "colour", "in_stock", "price", "list_price"],
    clients=[Client(SHOP_QUERIES)],
)

FINISHED_JOBS = query(
    "jobs without an error",
    "SELECT queue, count(*) FROM job WHERE finished IS NOT NULL AND error IS NULL GROUP BY 1",
)

JOBS = Application(
    "job",
    columns={
        "id bigint NOT NULL": "n",
        "queue text NOT NULL": f"'q' || {skewed(6)}",
        "finished timestamp": """
            CASE WHEN random() < 0.99 THEN timestamp '2025-01-01' + n * interval '5 s' END""",
        "error text": "CASE WHEN random() < 0.003 THEN 'Timeout in step ' || n END",
        "params text": "repeat('p', 120)",
    },
    indexed=["queue", "finished", "error"],
    clients=[Client([FINISHED_JOBS])],
)

TENANT = Client(
    on_connect=["SET app.tenant = 0", "SET ROLE tenant"],
    queries=[
        query(
            "a policy, and operators that may leak",
            "SELECT count(*) FROM purchase WHERE stage = '$stage' AND total >= 100",
            stage=STAGES,
        )
    ],
)
PARTNER = Client(
    on_connect=["SET app.tenant = 0", "SET app.country = 'c29'", "SET ROLE partner"],
    queries=[query("two policies", "SELECT count(*) FROM purchase")],
)

PURCHASES = Application(
    "purchase",
    before=[f"CREATE TYPE stage AS ENUM {STAGES}", "CREATE ROLE tenant", "CREATE ROLE partner"],
    columns={
        "id bigint NOT NULL": "n",
        "tenant int NOT NULL": skewed(10),
        "stage stage NOT NULL": enum_label("stage", len(STAGES)),
        "country text NOT NULL": f"'c' || {skewed(30)}",
        "total numeric(10, 2) NOT NULL": "round(random() * 300)",
        "note text": "repeat('n', 80)",
    },
    after=[
        "GRANT SELECT ON purchase TO tenant, partner",
        "ALTER TABLE purchase ENABLE ROW LEVEL SECURITY",
        """CREATE POLICY own ON purchase
           USING (tenant = (SELECT current_setting('app.tenant')::int))""",
        """CREATE POLICY shared ON purchase TO partner
           USING (country = (SELECT current_setting('app.country')))""",
    ],
    indexed=["tenant", "stage", "country", "total"],
    clients=[TENANT, PARTNER],
)

APPLICATIONS = (TICKETS, EXPENSES, PRODUCTS, JOBS, PURCHASES)
