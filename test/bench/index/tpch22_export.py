"""Writes TPC-H's tables and queries into a directory, from DuckDB's extension for them.

    tpch22_export.py SCALE DIRECTORY

It runs with the packages of tpch22-requirements.txt first on its path.
"""

import importlib.resources
import sys
from pathlib import Path

import duckdb


def main() -> None:
    scale, directory = float(sys.argv[1]), Path(sys.argv[2])
    extension = f"extensions/v{duckdb.__version__}/tpch.duckdb_extension"
    with duckdb.connect() as database:
        database.load_extension(str(importlib.resources.files("duckdb_extension_tpch") / extension))
        database.execute(f"CALL dbgen(sf = {scale})")
        for (name,) in database.execute("SHOW TABLES").fetchall():
            described = database.execute(f"DESCRIBE {name}").fetchall()
            columns = ", ".join(f"{column} {kind} NOT NULL" for column, kind, *_ in described)
            (directory / f"{name}.columns").write_text(columns)
            database.execute(f"COPY {name} TO '{directory / name}.csv' (HEADER false)")
        for number, query in database.execute("FROM tpch_queries()").fetchall():
            (directory / f"Q{number}.sql").write_text(query)


if __name__ == "__main__":
    main()
