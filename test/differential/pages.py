"""Random pages: ORDER BY on indexed columns, with LIMIT, OFFSET, keysets and totals."""

from random import Random

from aggregates import comparable
from data import Column, Table
from predicates import TreeGenerator

DIRECTIONS = ["", " DESC", " NULLS FIRST", " DESC NULLS LAST"]


class PageGenerator:
    def __init__(self, rng: Random, table: Table):
        self.rng = rng
        self.table = table
        self.conditions = TreeGenerator(rng, table)

    def keyset(self, keys: list[Column]) -> str:
        names = ", ".join(key.name for key in keys)
        values = ", ".join(self.conditions.operand(key) for key in keys)
        if self.rng.random() < 0.3:
            names, values = f"{names}, id", f"{values}, {self.rng.randrange(2000)}"
        return f"({names}) {self.rng.choice(['<', '<=', '>=', '>'])} ({values})"

    def where(self, keys: list[Column]) -> str:
        clauses = []
        if self.rng.random() < 0.6:
            first = self.rng.choice([keys[0], None, None])
            clauses.append(self.conditions.tree(self.rng.randint(0, 2), first))
        if self.rng.random() < 0.3:
            clauses.append(self.keyset(keys))
        if self.rng.random() < 0.2:
            clauses.append(f"id % {self.rng.choice([2, 50, 900])} = 1")
        return " AND ".join(clauses) or "true"

    def query(self, first: Column) -> str:
        """Returns a page sorted by that column and perhaps by others, with its rows numbered."""
        others = [column for column in self.table.columns if column is not first]
        keys = [first, *self.rng.sample(others, self.rng.choice([0, 0, 1, 2]))]
        order = [key.name + self.rng.choice(DIRECTIONS) for key in keys]
        inner = [key.name for key in keys]
        shown = [comparable(key.name, key) for key in keys]
        # Only a unique last key settles which of the rows that tie are on the page.
        if self.rng.random() < 0.5:
            for items in (order, inner, shown):
                items.append("id")
        if self.rng.random() < 0.15:
            inner.append("count(*) OVER () AS total")
            shown.append("total")
        limit = self.rng.choice(["1", "20", "300", "(SELECT 700)", "100000"])
        return (
            f"SELECT row_number() OVER (), {', '.join(shown)} FROM (SELECT {', '.join(inner)}"
            f" FROM {self.table.name} WHERE {self.where(keys)} ORDER BY {', '.join(order)}"
            f" LIMIT {limit} OFFSET {self.rng.choice([0, 0, 7, 150])}) page"
        )
