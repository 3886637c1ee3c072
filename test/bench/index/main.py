"""The SQL suites of scripts/bench, on the server that the PG* variables name."""

import argparse
from pathlib import Path

import flights
import growth
import keys
import options
import paper
import plans
import reference
import writes
from tables import Scale

SUITES = {
    "reference": reference.run,
    "paper": paper.run,
    "flights": flights.run,
    "writes": writes.run,
    "options": options.run,
    "keys": keys.run,
    "plans": plans.run,
    "growth": growth.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, required=True)
    parser.add_argument("--draws", type=int, required=True)
    parser.add_argument("--seconds", type=int, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("suite", choices=SUITES)
    given = parser.parse_args()
    SUITES[given.suite](Scale(given.rows, given.draws, given.seconds, given.seed, given.output))


if __name__ == "__main__":
    main()
