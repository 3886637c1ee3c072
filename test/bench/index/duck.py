"""DuckDB with a copy of some tables, from a checkpointed database file.

A database in memory would not be compressed, which makes it several times slower. Text with
few values is faster as an ENUM in some queries and slower in others, so the file holds it both
ways, each in a schema of its own.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
from report import progress
from session import Result, Session

MAX_ENUM_VALUES = 10_000


def add_copy_with_enums(database: duckdb.DuckDBPyConnection, table: str) -> None:
    casts = []
    for name, kind, *_ in database.execute(f"DESCRIBE {table}").fetchall():
        values = f"SELECT DISTINCT {name} FROM {table} WHERE {name} IS NOT NULL"
        many = f"SELECT approx_count_distinct({name}) > {MAX_ENUM_VALUES} FROM {table}"
        if kind == "VARCHAR" and database.execute(many).fetchone() == (False,):
            database.execute(f"CREATE TYPE {name}_values AS ENUM ({values} ORDER BY 1)")
            casts.append(f"{name}::{name}_values AS {name}")
    if casts:
        rows = f"SELECT * REPLACE ({', '.join(casts)}) FROM main.{table}"
        database.execute(f"CREATE SCHEMA IF NOT EXISTS enums; CREATE TABLE enums.{table} AS {rows}")


def copy_tables(source: Session, tables: Sequence[str], directory: Path) -> Path:
    """Returns a database file with the tables' rows in their order, and with their column types."""
    # The OID tells a table that was loaded again from the one that an earlier run copied.
    (oid,) = source.run(f"SELECT '{tables[0]}'::regclass::oid").rows
    file = directory / f"{tables[0]}-{oid}.duckdb"
    if file.exists():
        return file

    progress(f"{tables[0]}: loading into DuckDB")
    for stale in directory.glob(f"{tables[0]}-*"):
        stale.unlink()
    export, unfinished = file.with_suffix(".csv"), file.with_suffix(".unfinished")
    with duckdb.connect(unfinished) as database:
        for table in tables:
            columns = source.run(
                "SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute"
                f" WHERE attrelid = '{table}'::regclass AND attnum > 0 ORDER BY attnum"
            ).rows
            source.copy_to(table, export, "FORMAT csv")
            database.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
            database.execute(f"COPY {table} FROM '{export}' (FORMAT csv, HEADER false)")
            add_copy_with_enums(database, table)
        database.execute("CHECKPOINT")
    export.unlink()
    return unfinished.rename(file)


class DuckSession:
    def __init__(self, database: duckdb.DuckDBPyConnection, schema: str) -> None:
        self.connection = database.cursor()
        self.connection.execute(f"SET search_path = '{schema},main'")

    def run(self, statement: str) -> Result:
        start = time.perf_counter()
        rows = self.connection.execute(statement).fetchall()
        ms = 1000 * (time.perf_counter() - start)
        return Result(["|".join(map(str, row)) for row in rows], ms)


@contextmanager
def duck_sessions(file: Path, threads: int) -> Iterator[dict[str, DuckSession]]:
    """A session for each copy of the tables, by the name of its schema."""
    with duckdb.connect(file, read_only=True, config={"threads": threads}) as database:
        schemas = database.execute("SELECT DISTINCT schema_name FROM duckdb_tables()").fetchall()
        yield {schema: DuckSession(database, schema) for (schema,) in sorted(schemas)}
