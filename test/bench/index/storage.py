"""The size of an index: under each codec, with what that costs queries, and under updates."""

from contest import Referee
from reference import QUERIES
from report import progress, ratio, table
from session import Session
from tables import REFERENCE, Scale, build, create_table, definitions, generated_rows, warm

CODECS = ("auto", "plwah16", "plwah32", "plwah64", "bsp")

# The expressions of two columns.
UPDATED = {
    "2 and 10 integers": ("floor(random() * 2)::int", "floor(random() * 10)::int"),
    "100 and 1,000 integers": ("floor(random() * 100)::int", "floor(random() * 1000)::int"),
    "1,000 and 1,000,000 integers": ("floor(random() * 1000)::int", "floor(random() * 1e6)::int"),
    "2 integers and 20,000 strings": (
        "floor(random() * 2)::int",
        "'category no. ' || floor(random() * 20000)",
    ),
}
UPDATES_OF_EACH_ROW = 4


def try_codec(codec: str, referee: Referee) -> list[float]:
    """The size of each column and of the file, the seconds of the build, and the query times."""
    (index,) = definitions("plwah", list(REFERENCE))
    with Session() as session:
        built = build(session, "t", codec, [f"{index} WITH (codec = {codec}, row_values = off)"])
        (name,) = built.names
        warm(session, "t", built.names)
        sizes = session.run(f"SELECT unnest(column_bytes) / 2 ^ 20 FROM plwah_stats('{name}')").rows
        times = [referee.median_ms(session, query) for query in QUERIES]
        session.run(f"DROP INDEX {name}")
    return [*map(float, sizes), built.mebibytes, built.seconds, *times]


def compare_codecs(scale: Scale) -> None:
    referee = Referee(scale)
    with Session() as session:
        create_table(session, "t", generated_rows(scale.rows, REFERENCE))
        columns = [try_codec(codec, referee) for codec in CODECS]
        session.run("DROP TABLE t")
    titles = [f"{column}, MiB" for column in REFERENCE] + ["size, MiB", "build, s"]
    titles += [f"{query.title}, ms" for query in QUERIES]
    rows = [[title, *figures] for title, *figures in zip(titles, *columns, strict=True)]
    table(f"Codecs without row values, {scale.rows:,} rows", ["", *CODECS], rows)


def settled_size(rows: int, values: tuple[str, str], parts: int) -> str:
    """The file over a fresh build, after rounds that each update one of so many parts."""
    columns = f"id, {values[0]} AS a, {values[1]} AS b"
    with Session() as session:
        create_table(session, "t", f"SELECT {columns} FROM generate_series(1, {rows}) id", False)
        fresh = build(session, "t", "plwah", definitions("plwah", ["a", "b"]))
        for turn in range(UPDATES_OF_EACH_ROW * parts):
            session.run(
                f"UPDATE t SET (a, b) = ({', '.join(values)}) WHERE id % {parts} = {turn % parts}"
            )
            session.run("VACUUM t")
        size = session.mebibytes(*fresh.names)
        session.run("DROP TABLE t")
    return ratio(size / fresh.mebibytes)


def run(scale: Scale) -> None:
    compare_codecs(scale)
    progress("file size under updates")
    rows = scale.rows // 20
    table(
        f"File size under updates, {rows:,} rows",
        ["distinct values", "all rows in each round", "a tenth in each round"],
        [[name, *(settled_size(rows, UPDATED[name], n) for n in (1, 10))] for name in UPDATED],
    )
