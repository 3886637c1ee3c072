"""Tables of random rows, and the changes that take their indexes through every state."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from elements import ELEMENT_TYPES
from sqltypes import SqlType

MAX_COLUMNS = 32 - len(ELEMENT_TYPES)


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    values: list[str]  # what its rows are drawn from
    null_share: float
    run_length: int  # the mean number of rows in a row that have one value
    skew: int

    @staticmethod
    def random(rng: Random, name: str, sql_type: SqlType) -> "Column":
        values = [sql_type.draw(rng) for _ in range(rng.choice([1, 20, 2000]))]
        # A value that is too long for a key is slow to read, so each batch of rows has it once.
        values += [value for value in sql_type.extremes if len(value) < 4000]
        rng.shuffle(values)
        shape = rng.choice([0, 0.02, 0.3]), rng.choice([1, 1, 3, 80]), rng.choice([1, 1, 6])
        return Column(name, sql_type, values, *shape)

    def definition(self) -> str:
        collation = f" COLLATE {self.type.collation}" if self.type.collation else ""
        return f"{self.name} {self.type.name}{collation}"

    def draw(self, rng: Random) -> str:
        return self.values[int(len(self.values) * rng.random() ** self.skew)]

    def fields(self, rng: Random, rows: int) -> list[str]:
        """Returns that many values in COPY's text format. Each extreme value is among them."""
        values: list[str | None] = []
        while len(values) < rows:
            value = None if rng.random() < self.null_share else self.draw(rng)
            values += [value] * rng.randint(1, 2 * self.run_length - 1)
        for place, extreme in zip(rng.sample(range(rows), 10), self.type.extremes, strict=False):
            values[place] = extreme
        return ["\\N" if value is None else value.replace("\\", "\\\\") for value in values[:rows]]


@dataclass(frozen=True)
class Copy:
    statement: str
    lines: str


@dataclass(frozen=True)
class State:
    name: str
    change: list[str | Copy]  # the transactions that lead here from the state before
    evidence: str  # a condition on plwah_stats that shows it did


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[Column]
    element_columns: list[Column]

    @property
    def index(self) -> str:
        return f"{self.name}_index"

    @property
    def all_columns(self) -> list[Column]:
        return self.columns + self.element_columns

    @property
    def arrays(self) -> list[Column]:
        return [column for column in self.element_columns if column.type.name.endswith("[]")]

    def copy(self, rng: Random, rows: int) -> Copy:
        fields = [column.fields(rng, rows) for column in self.all_columns]
        lines = "".join("\t".join(row) + "\n" for row in zip(*fields, strict=True))
        names = ", ".join(column.name for column in self.all_columns)
        return Copy(f"COPY {self.name} ({names}) FROM stdin", lines)

    def states(self, rng: Random, rows: int, options: str) -> Iterator[State]:
        # Not temporary, for the sake of parallel plans. No other session should use the database,
        # lest its snapshot keep VACUUM from removing rows.
        definitions = ", ".join(column.definition() for column in self.all_columns)
        names = ", ".join(
            f"{column.name} {column.type.element_class}" for column in self.all_columns
        )
        flush = f"SELECT plwah_flush('{self.index}');"
        vacuum = f"VACUUM (INDEX_CLEANUP ON) {self.name};"
        compact = f"SELECT plwah_compact('{self.index}');"
        delete = f"DELETE FROM {self.name} WHERE"
        yield State(
            "built",
            [
                f"CREATE UNLOGGED TABLE {self.name} (id serial, {definitions})"
                " WITH (autovacuum_enabled = off);",
                self.copy(rng, rows),
                f"CREATE INDEX {self.index} ON {self.name} USING plwah ({names}) WITH ({options});",
                f"VACUUM ANALYZE {self.name};",
            ],
            "segments > 0 AND pending_rows = 0",
        )
        yield State("pending", [self.copy(rng, min(rows // 10, 200))], "pending_rows > 0")
        yield State("sealed", [flush, self.copy(rng, rows // 10), flush], "segments > 1")
        yield State("merged", [compact], "segments = 1")
        yield State(
            "vacuumed",
            [f"{delete} id % 9 = 0 OR id BETWEEN {rows // 2} AND {rows * 0.55};", vacuum],
            "dead_rows > 0",
        )
        # New rows take the freed slots, and some old ones die unbeknown to the index.
        changed = rng.choice(self.all_columns).name
        yield State(
            "mixed",
            [
                self.copy(rng, rows // 10),
                flush,
                f"UPDATE {self.name} SET {changed} = NULL WHERE id % {rows // 50} = 1;",
                f"{delete} id % 31 = 2;",
                self.copy(rng, 10),
            ],
            "segments > 1 AND dead_rows > 0 AND pending_rows > 0",
        )
        yield State(
            "churned",
            [
                f"SELECT plwah_track('{self.name}');",
                f"UPDATE {self.name} SET {changed} = {changed} WHERE id % 3 = 0;",
                f"{delete} id % 7 = 3;",
                self.copy(rng, 10),
                f"{delete} id % 97 = 5;",
            ],
            f"(SELECT in_force AND unsettled_rows > 0 FROM plwah_tracking('{self.index}'))",
        )
        yield State("purged", [vacuum, flush, compact], "dead_rows = 0 AND pending_rows = 0")


def random_tables(rng: Random, types: list[SqlType]) -> list[Table]:
    """Deals the types out to as few tables as can index them all."""
    types = rng.sample(types, len(types))
    count = -(-len(types) // MAX_COLUMNS)
    return [
        Table(
            f"t{n}",
            [Column.random(rng, f"c{i}", t) for i, t in enumerate(types[n::count])],
            [Column.random(rng, f"e{i}", t) for i, t in enumerate(ELEMENT_TYPES)],
        )
        for n in range(count)
    ]
