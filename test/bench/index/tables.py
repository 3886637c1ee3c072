"""The generated tables, and the kinds of index that compete on them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from report import progress
from session import Session

# Columns with their numbers of values, which are uniformly distributed.
REFERENCE = {"a": 100_000, "b": 100_000, "c": 100_000} | {
    f"c{n}": n for n in (2, 10, 25, 100, 1000)
}


@dataclass(frozen=True)
class Scale:
    rows: int
    draws: int
    seconds: int  # of each load test
    seed: int  # of the drawn tables, queries and constants
    output: Path
    files: Path  # a directory that lasts as long as the server's data
    rivals: Sequence[str]
    keep: bool  # tables and indexes are left unchanged for the next run


def generated_rows(rows: int, columns: Mapping[str, int], padded: bool = True) -> str:
    values = [f"floor(random() * {count})::int AS {name}" for name, count in columns.items()]
    values += ["md5(id::text) AS pad"] if padded else []
    # In the select list the series is not stored first.
    return f"SELECT id, {', '.join(values)} FROM (SELECT generate_series(1, {rows}) AS id) ids"


def create_table(session: Session, name: str, query: str, logged: bool = True) -> None:
    session.run("SELECT setseed(0.5)")
    session.run(f"CREATE {'' if logged else 'UNLOGGED'} TABLE {name} AS {query}")
    session.run(f"VACUUM (FREEZE, ANALYZE) {name}")


def load_table(session: Session, name: str, query: str) -> None:
    """Creates the table, unless an earlier run has left one that the same query filled."""
    digest = hashlib.sha256(query.encode()).hexdigest()
    if session.run(f"SELECT obj_description(to_regclass('{name}'), 'pg_class')").rows == [digest]:
        return
    progress(f"{name}: loading")
    session.run(f"SET client_min_messages = warning; DROP TABLE IF EXISTS {name}")
    create_table(session, name, query)
    session.run(f"COMMENT ON TABLE {name} IS '{digest}'")


def definitions(kind: str, columns: Sequence[str]) -> list[str]:
    """What follows CREATE INDEX ON table, for each index of a kind."""
    if kind == "B-trees":
        return [f"({column})" for column in columns]
    method = {"plwah": "plwah", "GIN": "gin", "BRIN": "brin"}.get(kind)
    return [f"USING {method} ({', '.join(columns)})"] if method else []


@dataclass(frozen=True)
class Built:
    names: list[str]
    seconds: float  # 0 if an earlier run built any of them
    mebibytes: float


def build(session: Session, table: str, prefix: str, indexes: Sequence[str]) -> Built:
    names = [
        f"{table}_{prefix}_{number}".lower().replace("-", "") for number in range(len(indexes))
    ]
    missing = {
        name: index
        for name, index in zip(names, indexes, strict=True)
        if session.number(f"SELECT num_nulls(to_regclass('{name}'))")
    }
    if missing:
        progress(f"{table}: building {prefix}")
        session.run("CHECKPOINT")
    ms = sum(
        session.run(f"CREATE INDEX {name} ON {table} {index}").ms for name, index in missing.items()
    )
    return Built(names, ms / 1000 if len(missing) == len(names) else 0, session.mebibytes(*names))


def warm(session: Session, table: str, indexes: Sequence[str]) -> None:
    """Reads them into shared buffers, and maps the heap by a scan that no index can answer."""
    for relation in (table, *indexes):
        session.run(f"SELECT public.pg_prewarm('{relation}')")
    session.run(f"SELECT count(*) FROM {table} TABLESAMPLE SYSTEM (100)")


def show_only(session: Session, table: str, names: Sequence[str] | None) -> None:
    """Hides a table's other indexes from new connections, or with None shows all again.

    That lets every contender have the same heap. Hidden indexes miss writes.
    """
    shown = "true" if names is None else f"indexrelid = ANY ('{{{','.join(names)}}}'::regclass[])"
    session.run(f"UPDATE pg_index SET indislive = {shown} WHERE indrelid = '{table}'::regclass")
