"""Checks and measures plwah's GPU module on this machine, and installs nothing."""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

import checks
import kernels
import statements
from connection import Connection
from report import Report
from server import BUNDLE, running_server

START = monotonic()
DEADLINE = START + 450  # of eight minutes, the rest is for stopping
BENCHMARKS = ["paper", "kernels", "ranges", "crossover", "auto"]


def open_device(report: Report) -> None:
    with Connection() as connection:
        [[device, problem, server]] = connection.execute(
            "SELECT device, problem, current_setting('server_version') FROM plwah_gpu_info()"
        ).rows
    if device is None:
        report.add(f"The GPU cannot be used: {problem}.")
        sys.exit(1)
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    report.add(
        f"Device: {device}. Processor: {processor}, {os.cpu_count()} threads. "
        f"PostgreSQL {server}, plwah {(BUNDLE / 'version').read_text().strip()}."
    )


def check(arguments: argparse.Namespace) -> int:
    report = Report(arguments.output / "check.md")
    report.add("# Checks of the GPU module")
    rows = []
    with (
        running_server({"plwah.gpu_module": arguments.module}, arguments.server_log) as server,
        (arguments.output / "check.log").open("w") as log,
    ):
        open_device(report)
        module = server.modules / arguments.module
        programs = server.programs / "tests", server.programs / "pg_regress"
        runner = checks.Checks(module, *programs, server.log, server.home, log, DEADLINE)
        for name in checks.parts_for(module, arguments.parts):
            start, result = monotonic(), "passed"
            try:
                getattr(runner, name)()
            except checks.CheckError as error:
                result = f"FAILED: {error}"
            print(f"{name} {result}", file=sys.stderr)
            rows.append([name, f"{monotonic() - start:.0f}", result])
    report.table(["Part", "Seconds", "Result"], rows)
    report.add("`check.log` has the output of each.")
    return any(result != "passed" for *_, result in rows)


def bench(arguments: argparse.Namespace) -> int:
    parts = arguments.parts or BENCHMARKS
    report = Report(arguments.output / "bench.md")
    report.add(f"# The GPU module on {arguments.rows:,} rows")
    settings = {"plwah.gpu_module": arguments.module, **statements.server_settings(arguments.rows)}
    with running_server(settings, arguments.server_log), Connection() as connection:
        open_device(report)
        if "paper" in parts:
            kernels.paper(report, arguments)
        if "kernels" in parts:
            kernels.kernels(report, arguments)
        if {"ranges", "crossover", "auto"} & set(parts):
            statements.load(arguments.rows)
        sql = statements.Queries(connection, report, arguments)
        if "ranges" in parts:
            sql.wide_ranges()
        if "crossover" in parts:
            sql.crossover()
        if "auto" in parts:
            sql.warm_auto()
            sql.cold_auto(DEADLINE)
    report.add(f"This took {monotonic() - START:.0f} seconds.")
    return 0


def rebuild(arguments: argparse.Namespace) -> int:
    with TemporaryDirectory() as build:
        make = [BUNDLE / "server/bin/make", "-C", arguments.source, f"BUILD={build}"]
        status = subprocess.run([*make, f"CUDA_ARCH={arguments.arch}"], check=False).returncode
        if status == 0:
            shutil.copy(Path(build, "plwah_cuda.so"), BUNDLE / "server/modules")
    return status


def benchmark(name: str) -> str:
    if name not in BENCHMARKS:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(BENCHMARKS)}")
    return name


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="run", description=__doc__)
    commands = parser.add_subparsers(required=True, dest="name")

    def command(function, summary: str):
        added = commands.add_parser(function.__name__, help=summary, description=summary)
        added.set_defaults(command=function)
        return added.add_argument

    def add_common(add, part, parts: list[str]) -> None:
        add("parts", nargs="*", type=part, metavar="PART", help=f"only some of: {', '.join(parts)}")
        add("--output", type=Path, default=Path("gpu-report"), help="default: %(default)s")
        add(
            "--openmp",
            dest="module",
            action="store_const",
            const="plwah_openmp.so",
            default="plwah_cuda.so",
            help="use the module's build for the CPU, which needs no GPU",
        )

    add_common(command(check, "test the module"), checks.part, checks.PARTS)
    add_common(add := command(bench, "time the GPU against the CPU"), benchmark, BENCHMARKS)
    add("--rows", type=int, default=100_000_000, help="default: %(default)s")
    add("--seconds", type=float, default=0.5, help="to repeat a query for; default: %(default)s")
    add("--wrap", default="", metavar="COMMAND", help="a profiler for paper and kernels")
    add = command(rebuild, "compile the module with this machine's nvcc, for later runs")
    add("--source", default=BUNDLE / "cuda", help="a checkout's cuda/, in place of the bundle's")
    add("--arch", default="native", help="as for nvcc; default: %(default)s")
    arguments = parser.parse_args()
    if arguments.command is bench and (arguments.rows < 100_000 or arguments.seconds <= 0):
        parser.error("--rows must be at least 100000, and --seconds above 0")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the server is stopped
    # Threads that spin between steps would starve each other on a busy machine.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OMP_NUM_THREADS", "2")
    if arguments.command is not rebuild:
        arguments.output.mkdir(parents=True, exist_ok=True)
        arguments.server_log = arguments.output / f"{arguments.name}-server.log"
    return arguments.command(arguments)


if __name__ == "__main__":
    sys.exit(main())
