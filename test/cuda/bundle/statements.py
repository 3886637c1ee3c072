"""Times SQL with and without the GPU, on a table of uniform columns."""

import os
import re
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from random import Random
from statistics import median
from time import monotonic

from connection import Connection
from report import Report, figure, ratio, verdict

KEYS = 100_000
COLUMNS = {"a": KEYS, "b": KEYS, "c": KEYS, "c10": 10, "c100": 100, "c1000": 1000}
DRAWS = 5

# A bitmap index scan could not say in EXPLAIN where it ran.
SERIAL = "RESET ALL; SET max_parallel_workers_per_gather = 0; SET enable_bitmapscan = off;"
EIGHT = "RESET ALL; SET max_parallel_workers_per_gather = 8;"
EIGHT_FORCED = (
    f"{EIGHT} SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
    "SET min_parallel_table_scan_size = 0; SET min_parallel_index_scan_size = 0;"
)
SEQUENTIAL = (
    f"{EIGHT} SET plwah.enable_scan = off; SET plwah.enable_aggregate = off;"
    "SET enable_bitmapscan = off;"
)
ON = f"{SERIAL} SET plwah.gpu = on;"
AUTO = "SET plwah.gpu = auto;"


def server_settings(rows: int) -> dict[str, object]:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {
        "shared_buffers": f"{min(128 + rows // 10_000, memory // 3 >> 20)}MB",
        "maintenance_work_mem": f"{min(2000, memory // 8 >> 20)}MB",
        "max_worker_processes": 12,
        "max_parallel_maintenance_workers": 7,
        "plwah.gpu_memory": "8GB",
    }


def load(rows: int) -> None:
    values = ", ".join(
        f"(hashint8extended(n, {seed}) & {2**62 - 1}) % {keys}"
        for seed, keys in enumerate(COLUMNS.values(), 1)
    )

    def insert(first: int) -> None:
        with Connection() as connection:
            last = min(first + 1_000_000, rows) - 1
            connection.execute(
                f"INSERT INTO t SELECT {values} FROM (SELECT generate_series({first}, {last}) n) n"
            )

    with Connection() as connection, ThreadPoolExecutor(min(os.cpu_count(), 8)) as pool:
        connection.execute(f"CREATE UNLOGGED TABLE t ({', '.join(f'{c} int' for c in COLUMNS)})")
        list(pool.map(insert, range(0, rows, 1_000_000)))
        connection.execute("VACUUM ANALYZE t")
        connection.execute(f"CREATE INDEX t_index ON t USING plwah ({', '.join(COLUMNS)})")


def ranges(rng: Random, share: float, columns: str = "abc", joint: str = "AND") -> str:
    width = int(KEYS * share)
    starts = {column: rng.randrange(KEYS - width) for column in columns}
    tests = (f"{column} BETWEEN {at} AND {at + width - 1}" for column, at in starts.items())
    return f" {joint} ".join(tests)


def count(condition: str) -> str:
    return f"SELECT count(*) FROM t WHERE {condition}"


def mixed_queries(rng: Random) -> dict[str, str]:
    key, small = rng.randrange(KEYS), rng.randrange(10)
    return {
        "fetch, one key": f"SELECT ctid FROM t WHERE a = {key} ORDER BY 1",
        "count, one key": count(f"c10 = {small}"),
        "count, three equalities": count(f"c10 = {small} AND c100 = {small} AND c1000 = {small}"),
        "count, a key and a wide range": count(f"a = {key} AND {ranges(rng, 0.5, 'b')}"),
        "count, dense keys": count(f"c10 <= {small % 4 + 1} OR c100 = {small}"),
        "count, either of two 5% ranges": count(ranges(rng, 0.05, "ab", "OR")),
        **{f"count, three {s:.0%} ranges": count(ranges(rng, s)) for s in (0.01, 0.1, 0.5)},
        "sum, two 10% ranges": f"SELECT sum(c) FROM t WHERE {ranges(rng, 0.1, 'ab')}",
        "groups, two 50% ranges": "SELECT c100, count(*) FROM t "
        f"WHERE {ranges(rng, 0.5, 'ab')} GROUP BY 1 ORDER BY 1",
        "a sorted page": f"SELECT c FROM t WHERE {ranges(rng, 0.3, 'ab')} ORDER BY c LIMIT 20",
    }


def explain(connection: Connection, query: str) -> tuple[str, float]:
    reply = connection.execute(f"EXPLAIN (ANALYZE, TIMING OFF) {query}")
    return "\n".join(line for [line] in reply.rows), reply.ms


def is_all_on_gpu(plan: str) -> bool:
    return "Evaluations on GPU" in plan and "Evaluations on CPU" not in plan


class Queries:
    def __init__(self, connection: Connection, report: Report, arguments: Namespace) -> None:
        self.connection = connection
        self.report = report
        self.seconds = arguments.seconds
        self.rng = Random(1)

    def run(self, settings: str, query: str):
        self.connection.execute(settings)
        return self.connection.execute(query)

    def plan(self, settings: str, query: str) -> str:
        self.connection.execute(settings)
        return explain(self.connection, query)[0]

    def time(self, queries: list[str], *contenders: str) -> list[float]:
        """Median milliseconds under each of the settings, which take turns, with a warm cache."""
        answers = [self.run(ON, query).rows for query in queries]
        times: list[list[float]] = [[] for _ in contenders]
        end = monotonic() + self.seconds
        while not times[0] or monotonic() < end:
            for query, answer in zip(queries, answers, strict=True):
                # In any order, because each leaves the processor's caches warm for the next.
                for at in self.rng.sample(range(len(contenders)), len(contenders)):
                    reply = self.run(contenders[at], query)
                    if reply.rows != answer:
                        raise RuntimeError(f"answers differ: {contenders[at]} {query}")
                    times[at].append(reply.ms)
        return list(map(median, times))

    def time_on_gpu(self, queries: list[str], *contenders: str) -> list[float]:
        if not is_all_on_gpu(plan := self.plan(ON, queries[0])):
            raise RuntimeError(f"this did not run on the GPU: {queries[0]}\n{plan}")
        return self.time(queries, ON, *contenders)

    def wide_ranges(self) -> None:
        def row(share: float) -> list[str]:
            queries = [count(ranges(self.rng, share)) for _ in range(DRAWS)]
            if self.run(ON, queries[0]).rows != self.run(SEQUENTIAL, queries[0]).rows:
                raise RuntimeError(f"a sequential scan gives another answer: {queries[0]}")
            gpu, serial, *parallel = self.time_on_gpu(queries, SERIAL, EIGHT, EIGHT_FORCED)
            eight = min(parallel)
            workers = re.findall(r"Workers Launched: (\d+)", self.plan(EIGHT_FORCED, queries[0]))
            return [
                *(f"{share:.0%}", figure(gpu), figure(serial), figure(eight), *(workers or "0")),
                *(ratio(serial / gpu), verdict(serial >= 10 * gpu)),
                *(ratio(eight / gpu), verdict(eight >= 2 * gpu)),
            ]

        self.report.add(
            "## A count of three wide ranges",
            "Milliseconds at the client, with the bitmaps on the device. *Eight* is the better of "
            "the planner's choice with up to eight workers and a plan that is made parallel. "
            "*Workers* is how many the second had: 0 if the planner offers no parallel plan.",
        )
        self.report.table(
            [
                *("Each range", "GPU", "Serial", "Eight", "Workers"),
                *("Serial / GPU", "10x", "Eight / GPU", "2x"),
            ],
            map(row, (0.1, 0.3, 0.5)),
        )

    def work_of(self, query: str) -> int:
        """The greatest plwah.gpu_min_words at which auto uses the GPU, to within 5%."""
        low, high = 1, 2**30
        while high > low * 1.05 + 1:
            middle = max(round((low * high) ** 0.5), low + 1)
            plan = self.plan(f"{SERIAL} {AUTO} SET plwah.gpu_min_words = {middle};", query)
            low, high = (middle, high) if "Evaluations on GPU" in plan else (low, middle)
        return low

    def crossover(self) -> None:
        rows = []
        least = None
        wins_so_far = True
        for shift in range(2, 14):
            condition = ranges(self.rng, 2**-shift, "ab", "OR")
            times = self.time_on_gpu([count(condition)], SERIAL)
            times += self.time_on_gpu([f"SELECT sum(c) FROM t WHERE {condition}"], SERIAL)
            work = self.work_of(count(condition))
            wins_so_far = wins_so_far and times[0] <= times[1] and times[2] <= times[3] * 1.05
            least = work if wins_so_far else least
            rows.append([f"{work:,}", *map(figure, times)])
        [[setting]] = self.run(SERIAL, "SHOW plwah.gpu_min_words").rows
        self.report.add(
            "## The crossover",
            "Milliseconds for an OR of two ranges. *Words* is the work that `auto` sees in the "
            "largest segment. A sum brings the rows back to the host, and is given 5% for noise.",
        )
        self.report.table(["Words", "Count, GPU", "Count, CPU", "Sum, GPU", "Sum, CPU"], rows)
        self.report.add(
            f"The GPU wins from `plwah.gpu_min_words = {least}` on. The default is {setting}."
            if least
            else "The GPU does not win even the largest of these."
        )

    def warm_auto(self) -> None:
        draws = [mixed_queries(self.rng) for _ in range(DRAWS)]

        def row(name: str) -> list[str]:
            queries = [draw[name] for draw in draws]
            off, auto, parallel_off, parallel_auto = self.time(
                queries, SERIAL, SERIAL + AUTO, "RESET ALL;", "RESET ALL;" + AUTO
            )
            place = "GPU" if "on GPU" in self.plan(SERIAL + AUTO, queries[0]) else "CPU"
            ratios = auto / off, parallel_auto / parallel_off
            met = verdict(max(ratios) <= 1.1)
            return [name, place, figure(off), figure(auto), *map(ratio, ratios), met]

        self.report.add(
            "## `auto` against `off`",
            "Milliseconds without workers, with the bitmaps on the device. The second ratio is for "
            "PostgreSQL's default settings, which allow two workers.",
        )
        self.report.table(
            ["Query", "On", "Off", "Auto", "Auto / off", "With workers", "1.1x"], map(row, draws[0])
        )

    def cold_auto(self, deadline: float) -> None:
        end = min(deadline, monotonic() + 100 * self.seconds)
        ratios = []
        is_warm = False
        with Connection() as fresh:
            fresh.execute(SERIAL + AUTO)
            self.connection.execute(SERIAL)
            explain(fresh, count(ranges(self.rng, 0.5)))
            while not is_warm and (not ratios or monotonic() < end):
                query = count(ranges(self.rng, 0.5))
                plan, ms = explain(fresh, query)
                ratios.append(ms / explain(self.connection, query)[1])
                is_warm = is_all_on_gpu(plan)
        self.report.add(
            "## `auto` in a new connection",
            f"Of counts of three 50% ranges after the first, {len(ratios)} ran until "
            f"{'one was wholly on the GPU' if is_warm else 'time was up'}. Each is timed once, "
            "so the worst ratio includes the machine's noise.",
        )
        ratios.sort()
        picks = {"Median": 0.5, "95th percentile": 0.95, "Worst": 1}
        self.report.table(
            ["Query", "Auto / off", "1.1x"],
            (
                [name, ratio(value), verdict(value <= 1.1)]
                for name, place in picks.items()
                for value in [ratios[round(place * (len(ratios) - 1))]]
            ),
        )
