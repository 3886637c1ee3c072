"""The 22 queries of TPC-H, with plwah and with a B-tree on each of the same key columns.

TPC-H is a benchmark of the Transaction Processing Performance Council. The data and the queries
come from a package, and this is not an audited run of it. Both contenders have the primary keys.
"""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from random import Random

from contest import Query, Referee, check_indexes, scans_of
from report import against, progress, table
from session import Session
from tables import Scale, build, definitions, show_only, warm

SCHEMA = "tpch22"
MAX_SLOWDOWN = 1.2
# The contenders are close, so a query of two seconds needs several draws too.
PATIENCE_MS = 10_000

# For each table: its primary key, the columns that queries filter, join or group by, and others
# that they read.
TABLES = {
    "lineitem": (
        "l_orderkey, l_linenumber",
        "l_orderkey l_partkey l_suppkey l_shipdate l_commitdate l_receiptdate l_discount"
        " l_quantity l_returnflag l_linestatus l_shipmode l_shipinstruct",
        "l_extendedprice, l_tax",
    ),
    "orders": ("o_orderkey", "o_custkey o_orderdate o_orderstatus o_orderpriority", "o_orderkey"),
    "partsupp": ("ps_partkey, ps_suppkey", "ps_partkey ps_suppkey", "ps_availqty, ps_supplycost"),
    "part": ("p_partkey", "p_brand p_type p_size p_container", "p_partkey"),
    "customer": ("c_custkey", "c_nationkey c_mktsegment", "c_custkey"),
    "supplier": ("s_suppkey", "s_nationkey", "s_suppkey"),
    "nation": ("n_nationkey", "", ""),
    "region": ("r_regionkey", "", ""),
}


def scale_factor(scale: Scale) -> float:
    """Below a hundredth, the generator repeats keys."""
    return max(scale.rows / 10_000_000, 0.01)


def load(admin: Session, scale: Scale) -> Path:
    """Returns the directory of the queries. An earlier run may have left everything."""
    directory = scale.files / f"{SCHEMA}-{scale.rows}"
    if (directory / "loaded").exists():
        return directory
    progress("TPC-H: loading")
    directory.mkdir(exist_ok=True)
    exporter = Path(__file__).with_name("tpch22_export.py")
    subprocess.run(
        [sys.executable, exporter, str(scale_factor(scale)), directory],
        env=os.environ | {"PYTHONPATH": os.environ["TPCH_PACKAGES"]},
        check=True,
    )
    admin.run(f"DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}")
    for name, (key, _, _) in TABLES.items():
        file = directory / f"{name}.csv"
        admin.run(f"BEGIN; CREATE TABLE {name} ({file.with_suffix('.columns').read_text()})")
        admin.copy_from(name, file, "FORMAT csv, FREEZE")
        admin.run(f"ALTER TABLE {name} ADD PRIMARY KEY ({key}); COMMIT")
        admin.run(f"VACUUM ANALYZE {name}")
        file.unlink()
    (directory / "loaded").touch()
    return directory


def always(statement: str) -> Callable[[Random], str]:
    return lambda _: statement


def run(scale: Scale) -> None:
    with Session(client_min_messages="warning", search_path=SCHEMA) as admin:
        directory = load(admin, scale)
        texts = {
            f"Q{n}": (directory / f"Q{n}.sql").read_text().rstrip(";\n ") for n in range(1, 23)
        }
        queries = [Query(title, always(text)) for title, text in texts.items()]
        indexes: dict[str, dict[str, list[str]]] = {"plwah": {}, "B-trees": {}}
        for name, (_, listed, included) in TABLES.items():
            columns = listed.split()
            one = [f"USING plwah ({', '.join(columns)}) INCLUDE ({included})"] if columns else []
            indexes["plwah"][name] = build(admin, name, "plwah", one).names
            indexes["B-trees"][name] = build(
                admin, name, "B-trees", definitions("B-trees", columns)
            ).names

        progress("TPC-H: querying")
        with ExitStack() as stack:
            sessions = {}
            for kind, of_tables in indexes.items():
                session = sessions[kind] = stack.enter_context(Session(search_path=SCHEMA))
                for name, own in of_tables.items():
                    shown = [f"{name}_pkey", *own]
                    show_only(admin, name, shown)
                    warm(session, name, shown)
            referee = Referee(scale, PATIENCE_MS)
            times = {q.title: list(referee.medians_ms(sessions, q).values()) for q in queries}
            names = {kind: [*chain(*of_tables.values())] for kind, of_tables in indexes.items()}
            check_indexes(sessions, names, list(texts.values()))
            plans = {title: scans_of(sessions["plwah"], [text]) for title, text in texts.items()}
        for name in TABLES:
            show_only(admin, name, [f"{name}_pkey", *indexes["plwah"][name]])
        if not scale.keep:
            admin.run(f"DROP SCHEMA {SCHEMA} CASCADE")
            (directory / "loaded").unlink()

    ratios = {title: rival / own for title, (own, rival) in times.items()}
    least = round(1 / MAX_SLOWDOWN, 3)
    rows: list[list[str | float]] = [
        [title, *against(ratios[title], least), *row, plans[title]] for title, row in times.items()
    ]
    rows.append(
        ["geometric mean", *against(statistics.geometric_mean(ratios.values()), None), "", "", ""]
    )
    title = f"TPC-H, all queries, scale {scale_factor(scale):g}"
    table(title, ["", "ratio", "target", *indexes, "plan"], rows)
