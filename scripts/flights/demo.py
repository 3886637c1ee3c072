"""The report of scripts/demo: indexes the table "flights" and compares ways to query it."""

import os
import re
import statistics
import subprocess
import sys
import textwrap
from dataclasses import dataclass

COLUMNS = (
    "month",
    "day",
    "hour",
    "carrier",
    "origin",
    "dest",
    "distance",
    "dep_delay",
    "arr_delay",
)
# The data has no money in it, so these two are made up from other columns.
INCLUDED = {
    "fare": "numeric(6, 2) GENERATED ALWAYS AS (49 + distance * 0.11 + flight % 90) STORED",
    "passengers": "int GENERATED ALWAYS AS (40 + (flight + 7 * day) % 140) STORED",
}
RUNS = 15
WIDTH = 92


@dataclass(frozen=True)
class Contender:
    """A copy of the table with indexes of one kind, among which the planner chooses freely."""

    name: str
    table: str
    indexes: tuple[str, ...] = ()

    def adapt(self, sql: str) -> str:
        return re.sub(r"(FROM|UPDATE) flights\b", rf"\1 {self.table}", sql)


PLWAH = Contender(
    "plwah",
    "flights",
    (
        f"CREATE INDEX flights_plwah ON flights\n    USING plwah ({', '.join(COLUMNS)})\n"
        f"    INCLUDE ({', '.join(INCLUDED)})",
    ),
)
BTREES = Contender(
    "B-trees", "flights_btree", tuple(f"CREATE INDEX ON flights_btree ({c})" for c in COLUMNS)
)
NO_INDEX = Contender("no index", "flights_plain")
CONTENDERS = (PLWAH, BTREES, NO_INDEX)

QUERIES = {
    "Long flights that left late and still arrived on time": """
        SELECT count(*) AS flights, max(dep_delay) AS longest_delay
        FROM flights
        WHERE distance >= 1000 AND dep_delay >= 20 AND arr_delay <= 0""",
    "Short hops on summer evenings that arrived one to three hours late": """
        SELECT origin, count(*) AS flights, round(avg(arr_delay)) AS mean_delay
        FROM flights
        WHERE month BETWEEN 6 AND 8 AND hour BETWEEN 17 AND 21
          AND distance < 500 AND arr_delay BETWEEN 60 AND 180
        GROUP BY origin ORDER BY origin""",
    "Three airlines in the week before Christmas, Newark aside": """
        SELECT carrier, count(*) AS flights, sum(distance) AS miles
        FROM flights
        WHERE carrier IN ('AA', 'DL', 'UA') AND origin <> 'EWR'
          AND month = 12 AND day BETWEEN 18 AND 24
        GROUP BY carrier ORDER BY carrier""",
    "Morning flights that never left, January to March": """
        SELECT count(*) AS flights, count(DISTINCT dest) AS destinations
        FROM flights
        WHERE dep_delay IS NULL AND month <= 3 AND hour < 12""",
    "What the summer's long flights took in, to the cent, at made-up fares": """
        SELECT origin, sum(fare * passengers) AS revenue, round(avg(fare), 2) AS mean_fare
        FROM flights
        WHERE month BETWEEN 6 AND 8 AND distance >= 1000
        GROUP BY origin ORDER BY origin""",
    "Flights to the Pacific time zone by airline, from three tables": """
        SELECT airlines.name, count(*) AS flights, round(avg(arr_delay)) AS mean_delay
        FROM flights JOIN airlines USING (carrier) JOIN airports ON faa = dest
        WHERE tz = -8
        GROUP BY airlines.name ORDER BY airlines.name""",
    "A search page for long summer flights: every facet and the total in one statement": """
        SELECT origin, carrier, month, count(*) AS flights,
               count(*) FILTER (WHERE arr_delay <= 0) AS on_time
        FROM flights
        WHERE month BETWEEN 6 AND 8 AND distance >= 2000 AND (hour < 9 OR hour >= 17)
        GROUP BY GROUPING SETS (origin, carrier, month, ())
        ORDER BY origin, carrier, month""",
}


def psql(*statements: str, options: tuple[str, ...] = ("--no-align", "--tuples-only")) -> str:
    """Runs the statements on one connection and returns what psql printed."""
    command = ["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", *options]
    command += [f"--command={statement}" for statement in statements]
    result = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"LC_ALL": "C"}, check=False
    )
    if result.returncode != 0:
        sys.exit("demo: a statement failed")
    return result.stdout.rstrip()


def milliseconds(*statements: str) -> list[float]:
    """Each statement's time as the client sees it, planning included."""
    output = psql(r"\timing on", *statements)
    return [float(time) for time in re.findall(r"^Time: ([\d.]+) ms", output, re.MULTILINE)]


def megabytes(size_function: str, table: str) -> float:
    return int(psql(f"SELECT {size_function}('{table}')")) / 2**20


def heading(text: str) -> None:
    print(f"\n\033[1m{text}\033[0m" if sys.stdout.isatty() else f"\n{text}")


def show(block: str) -> None:
    print("\n" + textwrap.indent(block, "    "))


def scans_in(plan: str) -> str:
    """Names the nodes that find the rows, as in "3 x Bitmap Index Scan"."""
    nodes = re.findall(r"Plwah[A-Z]\w+|(?:Bitmap Index|Index Only|Index|Seq) Scan", plan)
    counts = {node: nodes.count(node) for node in nodes}
    return ", ".join(node if n == 1 else f"{n} x {node}" for node, n in counts.items())


def wrap_plan(plan: str) -> str:
    """Folds long conditions before an AND."""
    lines = []
    for line in plan.splitlines():
        first, *clauses = re.split(r" (?=AND )", line)
        lines.append(first)
        for clause in clauses:
            if len(lines[-1]) + len(clause) < WIDTH:
                lines[-1] += f" {clause}"
            else:
                lines.append(" " * (len(line) - len(line.lstrip()) + 4) + clause)
    return "\n".join(lines)


def add_fares() -> None:
    psql("ALTER TABLE flights " + ", ".join(f"ADD {c} {kind}" for c, kind in INCLUDED.items()))
    print(f"The columns {' and '.join(INCLUDED)} are added here, and their values are made up.")


def copy_table() -> None:
    for contender in (BTREES, NO_INDEX):
        psql(f"CREATE TABLE {contender.table} AS TABLE flights")
    psql("VACUUM (FREEZE, ANALYZE) " + ", ".join(c.table for c in CONTENDERS))
    psql("ANALYZE airlines, airports")
    rows = int(psql("SELECT count(*) FROM flights"))
    print(f"The table has {rows:,} rows and takes {megabytes('pg_table_size', 'flights'):.0f} MB.")


def build_indexes() -> None:
    heading(f"One plwah index on {len(COLUMNS)} columns, beside one B-tree for each")
    show(f"{PLWAH.indexes[0]};")
    lines = [f"{'':10}{'size':>10}{'built in':>12}"]
    for contender in (PLWAH, BTREES):
        time = sum(milliseconds(*contender.indexes))
        size = megabytes("pg_indexes_size", contender.table)
        lines.append(f"{contender.name:10}{size:7.1f} MB{time:9.0f} ms")
    show("\n".join(lines))


def checked_answer(sql: str) -> str:
    answers = {c.name: psql(c.adapt(sql), options=("--pset=footer=off",)) for c in CONTENDERS}
    if len(set(answers.values())) > 1:
        for name, answer in answers.items():
            show(f"{name}:\n{answer}")
        sys.exit("demo: the answers differ")
    return answers[PLWAH.name]


def compare(sql: str) -> None:
    show(f"{sql};")
    show(checked_answer(sql))
    plans = {c: psql("EXPLAIN (COSTS OFF) " + c.adapt(sql)) for c in CONTENDERS}
    show(wrap_plan(plans[PLWAH]))
    times = {c: statistics.median(milliseconds(*[c.adapt(sql)] * RUNS)) for c in CONTENDERS}
    lines = []
    for contender, time in times.items():
        bar = "#" * max(1, round(30 * time / max(times.values())))
        ratio = time / times[PLWAH]
        scans = scans_in(plans[contender])
        lines.append(f"{contender.name:10}{time:7.2f} ms {ratio:6.1f}x  {bar:30}  {scans}")
    show("\n".join(lines))


def count_after_update(number: int) -> None:
    heading(
        f"{number}. The first count again, after one flight in fifty is rescheduled, with no VACUUM"
    )
    track = "SELECT plwah_track('flights')"
    update = "UPDATE flights SET hour = (hour + 1) % 24 WHERE (flight + 3 * day) % 50 = 0"
    show(f"{track};\n{update};")
    psql(track, *(contender.adapt(update) for contender in CONTENDERS))
    compare(textwrap.dedent(next(iter(QUERIES.values()))).strip())


def main() -> None:
    add_fares()
    copy_table()
    build_indexes()
    for number, (title, sql) in enumerate(QUERIES.items(), start=1):
        heading(f"{number}. {title}")
        compare(textwrap.dedent(sql).strip())
    count_after_update(len(QUERIES) + 1)
    heading("plwah, the B-trees and the sequential scan gave the same answer to every query.")
    print(f"Times are medians of {RUNS} runs with planning: warm cache, one process, JIT off.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
