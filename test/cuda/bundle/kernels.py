"""Runs test/cuda/benchmark.cpp, and makes tables of its results."""

import json
import os
import shlex
import subprocess
from argparse import Namespace
from collections import defaultdict

from report import Report, figure, ratio, verdict
from server import BUNDLE

# By the way, and then by the argument.
Runs = dict[str, dict[int, dict]]


def measure(family: str, arguments: Namespace) -> Runs:
    results = arguments.output / f"{family}.json"
    subprocess.run(
        [
            *shlex.split(arguments.wrap),
            BUNDLE / "server/bin/benchmark",
            f"--rows={arguments.rows}",
            f"--benchmark_filter=^{family}/",
            f"--benchmark_min_time={arguments.seconds / 5}",
            f"--benchmark_out={results}",
        ],
        env={**os.environ, "PLWAH_GPU_MODULE": str(BUNDLE / "server/modules" / arguments.module)},
        stdout=None if arguments.wrap else subprocess.DEVNULL,
        check=True,
    )
    runs: Runs = defaultdict(dict)
    for run in json.loads(results.read_text())["benchmarks"]:
        if run.get("error_occurred"):
            raise RuntimeError(f"{run['name']}: {run['error_message']}")
        _, way, argument, *_ = run["name"].split("/")
        runs[way][int(argument)] = run
    return runs


def paper(report: Report, arguments: Namespace) -> None:
    runs = measure("pair", arguments)
    ways = {way[0]: by_shift for way, by_shift in runs.items()}
    report.add(
        "## The paper's five ways",
        "Microseconds to OR two bitmaps of one segment into an uncompressed one on the host. "
        f"The ways are {', '.join(f'`{way}`' for way in runs)}. *Bare* leaves out the transfers.",
    )

    def row(shift: int) -> list[str]:
        whole = [ways[way][shift]["real_time"] for way in "12345"]
        bare = [ways[way][shift]["real_time"] - ways[way][shift]["transfer_us"] for way in "123"]
        return [f"1/{2**shift:,}", *map(figure, whole + bare)]

    report.table(["Density", *"12345", "1, bare", "2, bare", "3, bare"], map(row, ways["1"]))


def gigabytes_per_second(run: dict) -> float:
    return run["bytes"] / run["real_time"] / 1000


def kernels(report: Report, arguments: Namespace) -> None:
    runs = measure("kernel", arguments)
    ors = measure("range_or", arguments)
    bandwidth = gigabytes_per_second(runs["copy"][max(runs["copy"])])
    steps = {f"{name}, {bits:,} bits": run for name in runs for bits, run in runs[name].items()} | {
        f"union, half of {keys:,} keys": run for keys, run in ors["gpu_union"].items()
    }
    report.add(
        "## Distance from the memory's bandwidth",
        f"A large copy on the device moves {figure(bandwidth)} GB/s, read and written. *Distance* "
        "is a step's time over what its input and output would take at that rate. Times include "
        "launching and waiting, which is most of them for a single segment.",
    )
    report.table(
        ["Step", "Microseconds", "GB/s", "Distance"],
        (
            [name, figure(run["real_time"]), figure(rate), ratio(bandwidth / rate)]
            for name, run in steps.items()
            for rate in [gigabytes_per_second(run)]
        ),
    )

    def row(keys: int) -> list[str]:
        ms = {way: by_keys[keys]["real_time"] / 1000 for way, by_keys in ors.items()}
        cpu = min(ms["cpu_plwah32"], ms["cpu_plwah16"])
        times = [cpu, ms["gpu_count"], ms["gpu_rows"], ms["gpu_load_and_count"]]
        speedup = cpu / ms["gpu_count"]
        return [f"{keys:,}", *map(figure, times), ratio(speedup), verdict(speedup >= 30)]

    report.add(
        "## The OR of half of a column's bitmaps",
        "Milliseconds. The CPU has one core and the better of 16-bit and 32-bit words. The GPU "
        "returns a count or the rows from cached bitmaps, or has to load them first.",
    )
    report.table(
        ["Keys", "CPU", "GPU, count", "GPU, rows", "GPU, loading", "CPU / count", "30x"],
        map(row, ors["gpu_count"]),
    )
