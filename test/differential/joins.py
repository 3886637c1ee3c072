"""Random star joins. The sides are made from the table's own rows, so that their keys match."""

from random import Random

from aggregates import AggregateGenerator, comparable
from data import Column, Table


class JoinGenerator(AggregateGenerator):
    def __init__(self, rng: Random, table: Table):
        super().__init__(rng, table)
        self.shown: list[str] = []  # of the sides of the current query

    def partner(self, column: Column) -> Column:
        """The column itself, or one of another type that it can be compared with."""
        family = column.type.family
        others = [other for other in self.table.columns if family and other.type.family == family]
        return self.rng.choice(others) if others and self.rng.random() < 0.4 else column

    def side(self, name: str, first: Column) -> tuple[str, str]:
        """Returns a subquery, and the condition that joins it."""
        probes = [first, *self.rng.sample(self.table.columns, self.rng.choice([0, 0, 0, 1]))]
        keys = [f"{self.partner(probe).name} AS {name}_{n}" for n, probe in enumerate(probes)]
        # A key may be in nearly every row, so a side with many rows has each key only once.
        many = self.rng.random() < 0.15
        columns = ", ".join([*keys, f"{'1' if many else 'id % 5'} AS {name}_mark"])
        rows = "true" if many else f"id % 301 = {self.rng.randrange(301)}"
        clauses = [f"{probe.name} = {name}_{n}" for n, probe in enumerate(probes)]
        if self.rng.random() < 0.2:
            clauses.append(f"({name}_mark > 1 OR {self.conditions.tree(0)})")
        select = "SELECT DISTINCT" if many else "SELECT"
        subquery = f"({select} {columns} FROM {self.table.name} WHERE {rows} OFFSET 0) {name}"
        return subquery, " AND ".join(clauses)

    def joins(self, first: Column) -> str:
        self.shown = []
        sources, clauses = [self.table.name], [f"({self.conditions.tree(0)}) IS NOT FALSE"]
        for number in range(self.rng.choice([1, 1, 2, 3])):
            name = f"s{number}"
            side, on = self.side(name, self.rng.choice(self.table.columns) if number else first)
            kind = self.rng.choice(["JOIN", "LEFT JOIN", "EXISTS", "NOT EXISTS"])
            if kind.endswith("JOIN"):
                sources.append(f"{kind} {side} ON {on}")
                self.shown.append(f"{name}_mark")
            else:
                clauses.append(f"{kind} (SELECT FROM {side} WHERE {on})")
        return f"FROM {' '.join(sources)} WHERE {' AND '.join(clauses)}"

    def query(self, first: Column) -> str:
        joins = self.joins(first)
        columns = self.rng.sample(self.table.columns, self.rng.choice([0, 0, 1]))
        marks = self.rng.sample(self.shown, self.rng.randint(0, len(self.shown)))
        keys = [*marks, *(column.name for column in columns)]
        targets = [*marks, *(comparable(column.name, column) for column in columns), "count(*)"]
        targets += [f"sum({mark})" for mark in self.shown if self.rng.random() < 0.3]
        if self.rng.random() < 0.5:
            targets.append(self.aggregate(self.argument([first])))
        return f"SELECT {', '.join(targets)} {joins} GROUP BY ({', '.join(keys)})"

    def rows(self, first: Column) -> str:
        joins = self.joins(first)
        own = self.rng.choice(["id", self.rng.choice(self.table.columns).name])
        return f"SELECT {', '.join([own, *self.shown])} {joins}"
