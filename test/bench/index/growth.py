"""Time, size and memory at ten times the rows. The table has no padding, to spare the disk."""

from contest import Query, Referee
from reference import facet, three_equalities, three_ranges
from report import progress, ratio, table
from session import Session
from tables import REFERENCE, Scale, create_table, definitions, generated_rows

BUILD_MEMORY, QUERY_MEMORY = 256, 4  # MiB
QUERIES = (
    Query("count, 10% ranges on a, b, c", three_ranges),
    Query("count, equalities on c2, c10, c25", three_equalities),
    Query("GROUP BY c25, c2 and c10 fixed", facet),
)


def measure(rows: int, scale: Scale) -> dict[str, float]:
    progress(f"growth: {rows:,} rows")
    with Session() as session:
        create_table(session, "t", generated_rows(rows, REFERENCE, padded=False), logged=False)
    with Session(maintenance_work_mem=f"{BUILD_MEMORY}MB") as session:
        index = definitions("plwah", list(REFERENCE))[0]
        built, memory = session.run_watching_memory(f"CREATE INDEX t_index ON t {index}")
        figures = {"build, s": built.ms / 1000, "size, MiB": session.mebibytes("t_index")}
        figures[f"peak private MiB, build with {BUILD_MEMORY}MB"] = memory
    with Session(work_mem=f"{QUERY_MEMORY}MB") as session:
        session.run("SELECT pg_prewarm('t_index')")
        referee, peaks = Referee(scale), []
        for query in QUERIES:
            peaks += [session.run_watching_memory(s)[1] for s in referee.statements(query)]
            figures[f"{query.title}, ms"] = referee.median_ms(session, query)
        figures[f"peak private MiB, queries with {QUERY_MEMORY}MB"] = max(peaks)
        session.run("DROP TABLE t")
    return figures


def run(scale: Scale) -> None:
    small, large = measure(scale.rows, scale), measure(10 * scale.rows, scale)
    rows: list[list[str | float]] = [
        [name, small[name], large[name], ratio(large[name] / small[name])] for name in small
    ]
    table("Growth", ["", f"{scale.rows:,} rows", f"{10 * scale.rows:,} rows", "growth"], rows)
