"""Random queries on a drawn table. Each has one right answer, but for the order of its rows."""

from collections.abc import Callable
from random import Random

from drawn_tables import INDEXED, Table, log_uniform

# The other side of joins. Its keys are every column's most frequent values, if it is skewed.
NUMBERS = "SELECT n, n % 100 AS hundredth FROM generate_series(0, 1999) n"
FEW_VALUES = ("flag", "kind", "region", "label")


def digest(query: str) -> str:
    """Keeps the time of sending many rows out of the comparison."""
    return f"SELECT count(*), sum(hash_record(result)) FROM ({query}) result"


class Queries:
    def __init__(self, draw: Random, table: Table) -> None:
        self.draw = draw
        self.table = table

    def number(self) -> str:
        return self.draw.choice(list(self.table.values))

    def test(self, row: dict[str, str]) -> str:
        """Most tests hold for the row, so that a conjunction of them is seldom empty."""
        column = self.draw.choice(INDEXED)
        value = row[column]
        form = self.draw.choices(("=", "IN", "<>", "<", "range"), (5, 2, 1, 2, 4))[0]
        if form == "IN":
            others = self.draw.choices(self.table.sample, k=self.draw.choice((2, 5, 30)))
            return f"{column} IN ({', '.join(sorted({r[column] for r in [row, *others]}))})"
        if form == "<":
            return f"{column} {self.draw.choice(('<=', '>='))} {value}"
        if form == "range" and column in self.table.values:
            reach = int(self.table.values[column] * log_uniform(self.draw, 0.0005, 0.4))
            return f"{column} BETWEEN {int(value) - reach} AND {int(value) + reach}"
        return f"{column} {'<>' if form == '<>' else '='} {value}"

    def condition(self, least: int = 1) -> str:
        row = self.draw.choice(self.table.sample)
        clauses = []
        for _ in range(self.draw.choice((least, 1, 1, 2, 2, 3))):
            clause = self.test(row)
            if self.draw.random() < 0.15:
                clause = f"({clause} OR {self.test(self.draw.choice(self.table.sample))})"
            clauses.append(clause)
        return " AND ".join(clauses) or "true"

    def source(self, least: int = 1) -> str:
        return f"FROM {self.table.name} WHERE {self.condition(least)}"

    def aggregate(self) -> str:
        forms = ("count(*)", "count(*)", "sum({})", "avg({})", "max({})", "count(DISTINCT {})")
        return self.draw.choice(forms).format(self.number())

    def grouping(self) -> str:
        columns = {self.draw.choice(INDEXED), *self.draw.sample(FEW_VALUES, 2)}
        return ", ".join(self.draw.sample(sorted(columns), self.draw.choice((1, 1, 2))))

    def count(self) -> str:
        filters = [
            f", count(*) FILTER (WHERE {self.condition()})"
            for _ in range(self.draw.choice((0, 0, 0, 1, 4)))
        ]
        return f"SELECT count(*){''.join(filters)} {self.source()}"

    def group(self) -> str:
        columns = self.grouping()
        aggregates = ", ".join(self.aggregate() for _ in range(self.draw.choice((1, 1, 2))))
        sets = f"ROLLUP ({columns})" if self.draw.random() < 0.1 else columns
        return digest(f"SELECT {columns}, {aggregates} {self.source(0)} GROUP BY {sets}")

    def total(self) -> str:
        columns = self.draw.sample(list(self.table.values), self.draw.choice((1, 1, 3)))
        return f"SELECT {', '.join(f'sum({column})' for column in columns)} {self.source(0)}"

    def extreme(self) -> str:
        form = self.draw.choice(("min({0})", "max({0})", "min({0}), max({0})"))
        return f"SELECT {form.format(self.number())} {self.source(0)}"

    def distinct(self) -> str:
        if self.draw.random() < 0.4:
            return f"SELECT count(DISTINCT {self.draw.choice(INDEXED)}) {self.source(0)}"
        return digest(f"SELECT DISTINCT {self.grouping()} {self.source(0)}")

    def fetch(self) -> str:
        unindexed = self.draw.choice(("", "", " AND id % 3 = 0"))
        return f"SELECT count(pad), sum(id) {self.source()}{unindexed}"

    def limit(self) -> str:
        """Whichever rows it takes give the same answer, because `pad` is the same in all."""
        rows = self.draw.choice((1, 10, 100, 1000))
        column = self.number()
        order = f"ORDER BY {column} {self.draw.choice(('ASC', 'DESC'))} LIMIT {rows}"
        forms = (
            f"SELECT pad {self.source()} LIMIT {rows}",
            f"SELECT {column}, pad {self.source()} {order}",
            f"SELECT {column}, count(*) {self.source(0)} GROUP BY {column} {order}",
            f"SELECT DISTINCT {column} {self.source(0)} {order}",
        )
        return digest(self.draw.choices(forms, (3, 3, 1, 1))[0])

    def join(self) -> str:
        wanted = self.draw.choice(
            (
                f"n < {round(log_uniform(self.draw, 2, 2000))}",
                f"hundredth = {self.draw.randrange(100)}",
            )
        )
        name, key, condition = self.table.name, self.number(), self.condition(0)
        if self.draw.random() < 0.3:
            return (
                f"SELECT count(*) FROM numbers WHERE {wanted} "
                f"AND EXISTS (SELECT FROM {name} WHERE {key} = n AND {condition})"
            )
        return (
            f"SELECT count(pad), sum(hundredth) FROM numbers JOIN {name} ON {key} = n "
            f"WHERE {wanted} AND {condition}"
        )

    def subquery(self) -> str:
        """The fewer rows a call finds, the more calls there are."""
        key = self.number()
        calls = round(log_uniform(self.draw, 2, min(max(self.table.values[key] / 10, 3), 100)))
        result = self.draw.choice((self.aggregate(), self.aggregate(), "count(pad)"))
        inner = f"SELECT {result} {self.source(0)} AND {key} = n"
        return f"SELECT sum(({inner})) FROM numbers WHERE n < {calls}"


SHAPES: dict[str, Callable[[Queries], str]] = {
    "count": Queries.count,
    "GROUP BY": Queries.group,
    "sum": Queries.total,
    "min, max": Queries.extreme,
    "DISTINCT": Queries.distinct,
    "fetch": Queries.fetch,
    "LIMIT": Queries.limit,
    "join": Queries.join,
    "subquery": Queries.subquery,
}
