"""Time, size and memory at ten times the rows. The table has no padding, to spare the disk."""

import statistics
from collections.abc import Mapping, Sequence

from contest import Query, Referee
from reference import facet, three_equalities, three_ranges
from report import progress, ratio, table
from session import Session
from tables import REFERENCE, Scale, create_table, definitions, generated_rows

BUILD_MEMORY, QUERY_MEMORY = "256MB", "4MB"
ROUNDS = 3
QUERIES = (
    Query("count, 10% ranges on a, b, c", three_ranges),
    Query("count, equalities on c2, c10, c25", three_equalities),
    Query("GROUP BY c25, c2 and c10 fixed", facet),
)


def measure(schema: str, scale: Scale) -> dict[str, float]:
    with Session(search_path=schema, maintenance_work_mem=BUILD_MEMORY) as session:
        index = definitions("plwah", list(REFERENCE))[0]
        session.run("CHECKPOINT")
        built, memory = session.run_watching_memory(f"CREATE INDEX t_index ON t {index}")
        figures = {"build, s": built.ms / 1000, "size, MiB": session.mebibytes("t_index")}
        figures[f"peak private MiB, build with {BUILD_MEMORY}"] = memory
    with Session(search_path=schema, work_mem=QUERY_MEMORY) as session:
        session.run("SELECT public.pg_prewarm('t_index')")
        referee, peaks = Referee(scale), []
        for query in QUERIES:
            peaks += [session.run_watching_memory(s)[1] for s in referee.statements(query)]
            figures[f"{query.title}, ms"] = referee.median_ms(session, query)
        figures[f"peak private MiB, queries with {QUERY_MEMORY}"] = max(peaks)
        session.run("DROP INDEX t_index")
    return figures


def combine(rounds: Sequence[Mapping[str, float]]) -> dict[str, float]:
    series = {name: [figures[name] for figures in rounds] for name in rounds[0]}
    return {
        name: max(values) if name.startswith("peak") else statistics.median(values)
        for name, values in series.items()
    }


def run(scale: Scale) -> None:
    sizes = {"growth_small": scale.rows, "growth_large": 10 * scale.rows}
    rounds: dict[str, list[dict[str, float]]] = {schema: [] for schema in sizes}
    with Session(client_min_messages="warning") as admin:
        for schema, count in sizes.items():
            progress(f"growth: loading {count:,} rows")
            admin.run(f"DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}")
            source = generated_rows(count, REFERENCE, padded=False)
            create_table(admin, f"{schema}.t", source, logged=False)
        # The sizes take turns, so that a change in the machine's speed meets both.
        for _ in range(ROUNDS):
            for schema, count in sizes.items():
                progress(f"growth: measuring {count:,} rows")
                rounds[schema].append(measure(schema, scale))
        admin.run(f"DROP SCHEMA {', '.join(sizes)} CASCADE")

    small, large = map(combine, rounds.values())
    rows: list[list[str | float]] = [
        [name, small[name], large[name], ratio(large[name] / small[name])] for name in small
    ]
    table("Growth", ["", *(f"{count:,} rows" for count in sizes.values()), "growth"], rows)
