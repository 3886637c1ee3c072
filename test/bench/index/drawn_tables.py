"""Tables of random size, distribution, layout and state, each with one plwah index."""

from dataclasses import dataclass
from random import Random

from session import Session

TRAITS = ("uniform", "skewed", "correlated", "partitioned", "wide", "updated")
# The least and the most values of each integer column. `amount` is nearly unique.
VALUES = {
    "flag": (2, 4),
    "kind": (5, 30),
    "region": (20, 200),
    "day": (300, 2000),
    "customer": (5000, 50_000),
    "amount": (10**6, 10**7),
}
INDEXED = ("id", *VALUES, "label")
SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Table:
    name: str
    rows: int
    values: dict[str, int]  # each integer column holds numbers from 0 to below this
    btrees: list[str]
    sample: list[dict[str, str]]  # rows, as SQL literals


def log_uniform(draw: Random, least: float, most: float) -> float:
    return float(least * (most / least) ** draw.random())


def position(draw: Random, traits: set[str], column: str, rows: int) -> str:
    """Where a row's value lies in the column's range, from 0 to 1."""
    if "correlated" in traits and column != "flag":
        # Columns follow the order of the heap, or each other by way of a hidden value.
        leader = f"id::float8 / {rows}" if column == "day" or draw.random() < 0.4 else "hidden"
        noise = draw.choice((0, 0.01, 0.2))
        return f"({leader} * {1 - noise} + random() * {noise})"
    if "skewed" in traits:
        return f"random() ^ {draw.choice((2, 4, 10))}"
    return "random()"


def partition(session: Session, draw: Random, name: str, values: dict[str, int]) -> None:
    parts = draw.choice((4, 12, 40))
    if draw.random() < 0.7:
        key = "RANGE (day)"
        step = values["day"] // parts + 1
        bounds = [f"FROM ({n * step}) TO ({(n + 1) * step})" for n in range(parts)]
    else:
        key = "HASH (customer)"
        bounds = [f"WITH (MODULUS {parts}, REMAINDER {n})" for n in range(parts)]
    session.run(f"CREATE TABLE {name} (LIKE drawn) PARTITION BY {key}")
    for number, bound in enumerate(bounds):
        session.run(f"CREATE TABLE {name}_{number} PARTITION OF {name} FOR VALUES {bound}")


def change(session: Session, draw: Random, name: str, rows: int) -> None:
    """Leaves dead and pending rows, and as often as not statistics that know nothing of them."""
    share = log_uniform(draw, 0.005, 0.1)
    session.run(f"UPDATE {name} SET amount = amount / 2 WHERE random() < {share}")
    session.run(f"DELETE FROM {name} WHERE id < {int(rows * share)}")
    if draw.random() < 0.5:
        session.run(f"ANALYZE {name}")


def create(session: Session, draw: Random, trait: str, with_btrees: bool, rows: int) -> Table:
    """The table has that trait and perhaps another, and about so many rows."""
    traits = {trait}
    if trait != "uniform" and draw.random() < 0.5:
        traits.add(draw.choice(TRAITS[1:]))
    name = "_".join([trait, *(traits - {trait}), *(["btrees"] if with_btrees else [])])
    rows = int(rows * draw.uniform(0.5, 1.5))
    values = {column: round(log_uniform(draw, *span)) for column, span in VALUES.items()}
    width = draw.randrange(300, 700) if "wide" in traits else draw.randrange(60)

    columns = [
        f"floor({position(draw, traits, column, rows)} * {count})::int AS {column}"
        for column, count in values.items()
    ]
    columns.append(f"'label ' || floor({position(draw, traits, 'label', rows)} * 50) AS label")
    session.run(f"SELECT setseed({draw.random()})")
    session.run(
        f"CREATE TEMP VIEW drawn AS SELECT id, {', '.join(columns)}, repeat('x', {width}) AS pad "
        f"FROM (SELECT generate_series(0, {rows - 1}) AS id, random() AS hidden) ids"
    )
    if "partitioned" in traits:
        partition(session, draw, name, values)
    else:
        session.run(f"CREATE TABLE {name} (LIKE drawn)")
    session.run(f"INSERT INTO {name} SELECT * FROM drawn")
    session.run("DROP VIEW drawn")

    session.run(f"CREATE INDEX ON {name} USING plwah ({', '.join(INDEXED)})")
    btrees = ["id", *draw.sample(list(VALUES)[1:], 3)] if with_btrees else []
    for column in btrees:
        session.run(f"CREATE INDEX ON {name} ({column})")
    session.run(f"VACUUM (FREEZE, ANALYZE) {name}")
    if "updated" in traits:
        change(session, draw, name, rows)

    ids = ", ".join(str(draw.randrange(rows)) for _ in range(SAMPLED_ROWS))
    literals = ", ".join([*INDEXED[:-1], "quote_literal(label)"])
    found = session.run(f"SELECT {literals} FROM {name} WHERE id IN ({ids}) ORDER BY id").rows
    sample = [dict(zip(INDEXED, row.split("|"), strict=True)) for row in found]
    return Table(name, rows, {"id": rows} | values, btrees, sample)
