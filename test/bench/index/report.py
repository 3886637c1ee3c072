"""Markdown tables."""

import sys
from collections.abc import Sequence


def progress(text: str) -> None:
    print(f"... {text}", file=sys.stderr, flush=True)


def figure(value: float) -> str:
    """With about three significant digits."""
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def ratio(value: float) -> str:
    return figure(value) + "x"


def against(value: float | None, target: float | None) -> list[str]:
    """A ratio, if there is one, and its target, which it should reach."""
    if value is None:
        return ["", ""]
    if target is None:
        return [ratio(value), ""]
    return [ratio(value), f"{target:g}x" + ("" if value >= target else " **missed**")]


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str | float]]) -> None:
    cells = [list(header)]
    cells += [[cell if isinstance(cell, str) else figure(cell) for cell in row] for row in rows]
    widths = [max(3, *(len(row[column]) for row in cells)) for column in range(len(header))]
    cells.insert(1, ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]])
    print(f"\n### {title}\n")
    for first, *rest in cells:
        padded = [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        print("| " + " | ".join([first.ljust(widths[0]), *padded]) + " |", flush=True)
