"""Leads psycopg, which looks only among the system's libraries, to the bundle's libpq."""

import ctypes.util
from pathlib import Path

LIBPQ = Path(__file__).resolve().parent.parent / "server/libraries/libpq.so.5"
find_in_system = ctypes.util.find_library
ctypes.util.find_library = lambda name: str(LIBPQ) if name == "pq" else find_in_system(name)
