"""Small tables, views and functions, in one schema with plwah indexes and in its twin without."""

from random import Random

from expressions import Column, Scope
from grammar import Queries, Relation

FUNCTIONS = {
    "score": "CREATE FUNCTION score(int) RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE"
    " AS $$BEGIN RETURN $1 + current_setting('test.bonus')::int; END$$",
    "is_good": "CREATE FUNCTION is_good(int) RETURNS bool LANGUAGE sql STABLE PARALLEL SAFE"
    " AS 'SELECT score($1) % 4 <> 1'",
    "twice": "CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql IMMUTABLE PARALLEL SAFE"
    " AS 'SELECT $1 * 2'",
    "volatile_copy": "CREATE FUNCTION volatile_copy(int) RETURNS int LANGUAGE plpgsql VOLATILE"
    " AS 'BEGIN RETURN $1; END'",
    "by_default": "CREATE FUNCTION by_default(int8, dice float8 DEFAULT random()) RETURNS float8"
    " LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN dice; END'",
    # Volatile, or else the planner would see that it is constant for a constant argument.
    "opaque": "CREATE FUNCTION opaque(anyelement, int) RETURNS anyelement LANGUAGE plpgsql VOLATILE"
    " AS 'BEGIN RETURN $1; END'",
}

# What may happen between two runs of a prepared statement. {table} is one that it reads.
CHANGES = (
    "SET LOCAL test.bonus = 1",
    "DROP FUNCTION score; " + FUNCTIONS["score"].replace("$1 +", "$1 + 2 +"),
    FUNCTIONS["score"].replace("CREATE", "CREATE OR REPLACE").replace("$1 +", "$1 + 1 +"),
    FUNCTIONS["is_good"].replace("CREATE", "CREATE OR REPLACE").replace("<> 1", "<> 2"),
    FUNCTIONS["twice"].replace("CREATE", "CREATE OR REPLACE").replace("* 2", "* 3"),
    "DROP INDEX IF EXISTS {table}_plwah",
    "ALTER TABLE {table} ENABLE ROW LEVEL SECURITY;"
    " CREATE POLICY late ON {table} AS RESTRICTIVE USING (c > 20);"
    " CREATE POLICY early ON {table} USING (a <> 0)",
    "ALTER TABLE {table} ALTER id DROP NOT NULL; INSERT INTO {table} (a, b) VALUES (1, 1)",
    "SET LOCAL TIME ZONE 'America/New_York'",
)

# The name, the type, the number of values, and the value for a random number h.
COLUMNS = (
    ("a", "int", 7, "nullif({h} % 7, 6)"),
    ("b", "int", 4, "{h} % 5"),  # its zeros are deleted
    ("c", "int", 60, "nullif({h} % 60, 59)"),
    ("s", "text", 12, "(ARRAY['k', 'K'])[{h} % 7 / 3] || {h} % 6"),
    ("f", "bool", 3, "nullif({h} % 5, 4) < 2"),
    ("day", "date", 90, "date '2024-01-01' + nullif({h} % 100, 7)"),
    ("price", "num", 40, "(nullif({h} % 40, 9) / 4.0)::numeric(6, 2)"),
    ("tags", "array", 20, "(ARRAY[{h} % 4, {h} % 5])[1:nullif({h} % 7, 6) / 2]"),
)
SQL_TYPES = {"num": "numeric(6, 2)", "array": "int[]"}
DEFINITIONS = ["id int NOT NULL", *(f"{c[0]} {SQL_TYPES.get(c[1], c[1])}" for c in COLUMNS)]
# Two plain tables, one with partitions and one with row security.
TABLES = ("t", "u", "p", "r")


class Database:
    """`scripts` has the statements that make each object. The twin skips those that name plwah."""

    def __init__(self, rng: Random, rows: int):
        self.rng = rng
        self.rows = rows
        self.scripts = {name: [sql] for name, sql in FUNCTIONS.items()}
        self.scripts["d"] = [
            "CREATE TABLE d AS SELECT nullif(n % 9, 8) AS k, 'k' || n % 4 AS name, n % 3 AS kind"
            " FROM generate_series(0, 9) n",
            "ANALYZE d",
        ]
        small = [Column("k", "int", 9), Column("name", "text", 4), Column("kind", "int", 3)]
        columns = [Column(name, kind, count, name == "b") for name, kind, count, _ in COLUMNS]
        columns.append(Column("id", "int", rows))
        self.relations = [Relation("d", small, 10)]
        for name in TABLES:
            self.scripts[name] = self.table(name)
            own = [c._replace(nonzero=True) if (name, c.sql) == ("r", "a") else c for c in columns]
            self.relations += [Relation(name, own, rows)] * (4 if name in "tu" else 1)
        self.scripts["r"] += [
            "ALTER TABLE r ENABLE ROW LEVEL SECURITY",
            "CREATE POLICY own ON r USING (a <> 0 AND is_good(c))",
        ]
        self.relations += [self.view("v", barrier=False), self.view("vb", barrier=True)]

    def insert(self, table: str, first: float, last: float) -> str:
        values = ", ".join(
            value.format(h=f"(hashint4(n * {self.rng.randrange(1, 999)}) & 65535)")
            for *_, value in COLUMNS
        )
        return (
            f"INSERT INTO {table} SELECT n, {values}"
            f" FROM generate_series({int(first * self.rows) + 1}, {int(last * self.rows)}) n"
        )

    def table(self, name: str) -> list[str]:
        rng = self.rng
        definition = ", ".join(DEFINITIONS)
        # Pages that are mostly empty make a sequential scan dear, though the rows are few.
        storage = f"WITH (autovacuum_enabled = off, fillfactor = {rng.choice([10, 10, 100])})"
        if name == "p":
            script = [
                f"CREATE TABLE p ({definition}) PARTITION BY LIST (a)",
                f"CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1, 2, NULL) {storage}",
                f"CREATE TABLE p2 ({', '.join(reversed(DEFINITIONS))}) {storage}",
                "ALTER TABLE p ATTACH PARTITION p2 DEFAULT",
            ]
        else:
            script = [f"CREATE TABLE {name} ({definition}) {storage}"]
        keys = ["a", "b", "c", "s", "f", "day", "price", "tags plwah_array_ops"]
        keys += rng.choice([["id"], ["id"], []])
        rng.shuffle(keys)
        options = rng.choice(["codec = auto"] * 4 + ["range_bins = 4", "row_values = off"])
        flush = (
            "SELECT plwah_flush(indexrelid) FROM pg_index JOIN pg_class ON oid = indrelid"
            f" WHERE relname ~ '^{name}.?$' AND relkind = 'r' AND indnatts > 1"
            " AND relnamespace = current_schema::regnamespace"
        )
        script += [
            self.insert(name, 0, 0.8),
            f"CREATE INDEX {name}_plwah ON {name} USING plwah ({', '.join(keys)}) WITH ({options})",
            self.insert(name, 0.8, 1.1),
            flush,
        ]
        if rng.random() < 0.2:
            script.append(f"CREATE INDEX ON {name} ({rng.choice(['id', 'a', 'c'])})")
        delete = f"DELETE FROM {name} WHERE b = 0"
        script += [delete, f"VACUUM (ANALYZE, INDEX_CLEANUP ON) {name}"]
        if rng.random() < 0.3:
            script.append(f"SELECT plwah_track('{name}')")
        if rng.random() < 0.7:
            script += [
                self.insert(name, 1.1, 1.2),
                f"UPDATE {name} SET c = c / 2 WHERE id % 37 = 0",
                delete,
            ]
        return script

    def view(self, name: str, barrier: bool) -> Relation:
        while True:
            query = Queries(self.rng.random, self.relations).query(Scope([], 1))
            # A view that can fail would spoil every query that reads it.
            divides = "100 /" in query.sql or "100 %" in query.sql
            if len(query.columns) > 1 and not divides and not query.needs_fence:
                break
        options = " WITH (security_barrier)" if barrier else ""
        self.scripts[name] = [f"CREATE VIEW {name}{options} AS {query.sql}"]
        return Relation(name, query.columns, query.rows)
