"""Tests one build of the GPU module, on the server that the PG* variables name."""

import argparse
import os
import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import TextIO

TESTS = Path(__file__).resolve().parent
PARTS = ["algorithms", "plans", "faults", "differential", "sanitizer"]

# The sanitizer has threads of its own, which do not block signals.
SANITIZERS = {"memcheck": "-Module.BlocksSignals*", "initcheck": "Unions.*:Cache.*"}


class CheckError(Exception):
    pass


@dataclass
class Checks:
    """Has a method for each of PARTS, which raises CheckError unless the part passes."""

    module: Path  # in the server's library directory, with plwah_faulty.so
    program: Path  # the tests of the algorithms
    pg_regress: Path
    server_log: Path
    results: Path
    log: TextIO
    deadline: float | None = None

    def run(self, *command: object) -> None:
        name = self.module.name
        environment = {
            "RC_PARAMS": "seed=1",
            **os.environ,
            "PLWAH_GPU_MODULE": str(self.module),
            "PGOPTIONS": f"-c plwah.gpu_module={name} -c test.gpu_module={name}",
        }
        self.log.flush()
        try:
            subprocess.run(
                list(map(str, command)),
                env=environment,
                stdout=self.log,
                stderr=subprocess.STDOUT,
                timeout=self.deadline and self.deadline - monotonic(),
                check=True,
            )
        except subprocess.TimeoutExpired:
            raise CheckError("time ran out; run this part alone") from None
        except subprocess.CalledProcessError as error:
            raise CheckError(f"exit status {error.returncode}") from None
        except OSError as error:
            raise CheckError(str(error)) from None

    def regress(self, *names: str) -> None:
        try:
            self.run(
                self.pg_regress,
                *("--bindir=", "--load-extension=plwah", "--encoding=UTF8", "--no-locale"),
                *(f"--inputdir={TESTS}", f"--outputdir={self.results}", *names),
            )
        except CheckError:
            if (differences := self.results / "regression.diffs").exists():
                self.log.write(differences.read_text())
            raise

    def compare(self, places: set[str], options: str, *settings: str) -> None:
        """Runs the differential test. Bitmaps must have been combined in just these places."""
        start = self.server_log.stat().st_size
        settings += ("plwah.gpu=on", "log_min_messages=debug1", "log_error_verbosity=terse")
        self.run(
            *(sys.executable, TESTS.parent / "differential/run.py", "--queries=12"),
            *(f"--options={options}", *(f"--set={setting}" for setting in settings)),
        )
        logged = self.server_log.read_bytes()[start:].decode(errors="replace")
        found = Counter(re.findall(r"plwah combined bitmaps on the (.*)", logged))
        print(dict(found), file=self.log)
        if set(found) != places:
            raise CheckError(f"bitmaps were combined on {sorted(found)}, not on {sorted(places)}")

    def algorithms(self) -> None:
        self.run(self.program)

    def plans(self) -> None:
        self.regress("queries", "cache")

    def faults(self) -> None:
        self.regress("faults")

    def differential(self) -> None:
        self.compare({"GPU"}, "codec = plwah16, range_bins = 7")
        self.compare(
            {"GPU", "CPU (out of device memory)"},
            "codec = auto, range_bins = 0",
            "plwah.gpu_module=plwah_faulty.so",
            "test.gpu_fault=499 memory",
        )

    def sanitizer(self) -> None:
        for tool, tests in SANITIZERS.items():
            self.run(
                *("compute-sanitizer", f"--tool={tool}", "--error-exitcode=1"),
                *(self.program, f"--gtest_filter={tests}"),
            )


def part(name: str) -> str:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(PARTS)}")
    return name


def parts_for(module: Path, wanted: list[str]) -> list[str]:
    """The sanitizer is only for a device. The OpenMP build checks its own array accesses."""
    return wanted or [name for name in PARTS if name != "sanitizer" or "cuda" in module.name]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    paths = ["module", "program", "pg_regress", "server_log", "results"]
    for name in paths:
        parser.add_argument("--" + name.replace("_", "-"), type=Path, required=True)
    parser.add_argument("parts", nargs="*", type=part)
    arguments = parser.parse_args()
    checks = Checks(*(getattr(arguments, name) for name in paths), log=sys.stdout)
    for name in parts_for(arguments.module, arguments.parts):
        try:
            getattr(checks, name)()
        except CheckError as error:
            sys.exit(f"{name} failed: {error}")


if __name__ == "__main__":
    main()
