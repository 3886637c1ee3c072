"""Random queries in the shapes that ORMs and dashboards give them."""

from dataclasses import replace
from random import Random

from aggregates import AggregateGenerator
from data import Column, Table
from predicates import TreeGenerator
from sqltypes import SqlType, quote

TEXT = SqlType("text", [], str, collation='"C"')

# None of these fails for any value of its types.
FUNCTIONS_OF_ANY = ["left({}::text, 2)", "length({}::text)", "{} IS NULL", "md5({}::text) < '8'"]
FUNCTIONS_OF_TIMES = [
    "{}::date",
    "date_trunc('hour', {})",
    "extract(dow FROM {})",
    "to_char({}, 'YYYY-MM')",
    "floor(extract(epoch FROM {}) / 864000)",
    "CASE WHEN {0} BETWEEN '1900-01-01' AND '2100-01-01'"
    " THEN date_bin('9 days', {0}, '2000-01-03') END",
    "CASE WHEN {0} BETWEEN '1900-01-01' AND '2100-01-01'"
    " THEN ({0} AT TIME ZONE 'America/Havana')::date END",
]
FUNCTIONS = {
    "integer": ["{} / 100", "width_bucket({}, -1000, 1000, 7)", "round({} * 0.01)"],
    "float": ["floor({})", "round({})"],
    "numeric": ["floor({} / 10)", "round({}, 1)"],
    "timestamp": FUNCTIONS_OF_TIMES,
    "timestamptz": FUNCTIONS_OF_TIMES,
    "int4[]": ["({})[1]", "cardinality({})"],
    "jsonb": ["{} -> 'a'", "{} ? 'a'"],
}


def function_of(rng: Random, column: Column) -> Column:
    """Returns an expression of the column, as text, so that equal values are spelled alike."""
    own = FUNCTIONS.get(column.type.family) or FUNCTIONS.get(column.type.name, [])
    expression = rng.choice(own * 3 + FUNCTIONS_OF_ANY).format(column.name)
    return replace(column, name=f'(({expression})::text COLLATE "C")', type=TEXT)


class FilterGenerator(TreeGenerator):
    """Adds optional filters, and tests that the keys answer in part or not at all."""

    def optional(self, column: Column) -> str:
        value = self.parameter(
            f"{quote(self.rng.choice([None, column.draw(self.rng)]))}::{column.type.name}"
        )
        operator = self.rng.choice(["=", "=", "<", ">=", "<>"])
        test = super().node_test
        return self.rng.choice(
            [
                f"{column.name} {operator} coalesce({value}, {column.name})",
                f"coalesce({column.name}, {value}) {operator} {self.operand(column)}",
                f"CASE WHEN {value} IS NOT NULL THEN {test(column)} ELSE true END",
                f"CASE WHEN {test(column)} THEN {test(self.rng.choice(self.table.columns))} END",
                f"coalesce({test(column)}, {self.parameter('true')})",
            ]
        )

    def on_rows(self, column: Column) -> str:
        value = column.draw(self.rng)
        if column.type.family == "string":
            return f"{column.name} LIKE {quote(value[: self.rng.randint(0, 2)] + '%')}"
        if column.type.name.startswith("timestamp") and self.rng.random() < 0.7:
            time = self.rng.choice(["{}::date", "date_trunc('day', {})"]).format(column.name)
            return f"{time} {self.rng.choice(['<', '=', '>='])} {quote(value)}::date"
        pattern = self.rng.choice(["LIKE '%1%'", "ILIKE 'T%'", "~ '[0a]'", "> '2'"])
        return f"{function_of(self.rng, column).name} {pattern}"

    def node_test(self, column: Column) -> str:
        kinds = [super().node_test, self.on_rows]
        return self.rng.choice(kinds + ([] if column.type.is_row else [self.optional]))(column)


class ApplicationGenerator(AggregateGenerator):
    def __init__(self, rng: Random, table: Table):
        super().__init__(rng, table)
        self.conditions = FilterGenerator(rng, table)

    def chart(self, first: Column) -> str:
        keys = [function_of(self.rng, first)]
        for column in self.rng.sample(self.table.columns, self.rng.choice([0, 0, 1, 2])):
            if column is not first:
                keys.append(self.rng.choice([column, function_of(self.rng, column)]))
        return self.grouped(keys, function_of(self.rng, self.rng.choice(self.table.columns)))

    def top(self, first: Column) -> str:
        key = function_of(self.rng, first).name
        return f"SELECT {key}, count(*) {self.source()} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3"

    def choices(self, first: Column) -> str:
        return f"SELECT DISTINCT {function_of(self.rng, first).name} {self.source()}"

    def wrapped(self, first: Column) -> str:
        ending = self.rng.choice(["OFFSET 0", f"ORDER BY {first.name}", "ORDER BY id OFFSET 0"])
        inner = f"SELECT * FROM {self.table.name} WHERE {self.condition(1)} {ending}"
        return f"SELECT count(id), count({first.name}) FROM ({inner}) wrapper"

    def facets(self, first: Column) -> str:
        facets = " UNION ALL ".join(
            f"SELECT {function_of(self.rng, column).name}, count(*) FROM hit GROUP BY 1"
            for column in (first, self.rng.choice(self.table.columns))
        )
        return f"WITH hit AS (SELECT * FROM {self.table.name} WHERE {self.condition(0)}) {facets}"

    def query(self, first: Column) -> str:
        shapes = [self.chart, self.chart, self.top, self.choices, self.wrapped, self.facets]
        return self.rng.choice(shapes)(first)


def policies(rng: Random, table: Table) -> str:
    """Returns the SQL that puts the table under row security, for a role that is subject to it."""
    conditions = TreeGenerator(rng, table)
    column = rng.choice([column for column in table.columns if not column.type.is_row])
    own = f"{column.name} <> (SELECT {quote(column.draw(rng))}::{column.type.name})"
    return (
        f"ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY;"
        f"CREATE POLICY own ON {table.name} USING ({own});"
        f"CREATE POLICY partner ON {table.name} USING ({conditions.tree(0)});"
        f"CREATE POLICY limits ON {table.name} AS RESTRICTIVE"
        f" USING (({conditions.tree(0)}) IS NOT FALSE);"
        "SET LOCAL ROLE pg_read_all_data;"
    )
