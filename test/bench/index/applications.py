"""The SQL of ORMs, dashboards and shops, beside a B-tree on each column and a sequential scan."""

import statistics

from application_tables import APPLICATIONS, Application
from contest import Contest, Times, advantage
from report import against, progress, table
from session import Session
from tables import Scale

KINDS = ("plwah", "B-trees", "no index")
MEAN_TARGET = 30


def load(session: Session, application: Application, rows: int) -> None:
    name = application.table
    progress(f"{name}: loading")
    for statement in (
        *application.before,
        f"CREATE TABLE {name} ({', '.join(application.columns)})",
        "SELECT setseed(0.5)",
        f"""INSERT INTO {name} SELECT {", ".join(application.columns.values())}
            FROM (SELECT generate_series(1, {rows}) AS n, {rows} AS rows) numbers""",
        *application.after,
        f"VACUUM (FREEZE, ANALYZE) {name}",
    ):
        session.run(statement)


def race(application: Application, rows: int, scale: Scale) -> tuple[Times, dict[str, str]]:
    """Returns the times, and plwah's plans."""
    times: Times = {}
    with Session() as admin:
        load(admin, application, rows)
        contest = Contest(admin, application.table, application.indexed, scale, KINDS)
        for client in application.clients:
            times |= contest.race(client.queries, KINDS, on_connect=client.on_connect)
        contest.finish()
    return times, contest.plans


def run(scale: Scale) -> None:
    rows = scale.rows // 10
    lines: list[list[str | float]] = []
    ratios = []
    for application in APPLICATIONS:
        times, plans = race(application, rows, scale)
        for title, row in times.items():
            ratios.append(advantage(row))
            cells = [*against(ratios[-1], None), *(row.get(kind, "") for kind in KINDS)]
            lines.append([f"{application.table}: {title}", *cells, plans[title]])
    if all(ratios):
        mean = statistics.geometric_mean(ratios)
        lines.append(["geometric mean", *against(mean, MEAN_TARGET), *[""] * len(KINDS), ""])
    header = ["", "ratio", "target", *KINDS, "plan"]
    table(f"Applications, {rows:,} rows in each table", header, lines)
