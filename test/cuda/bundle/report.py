"""A report in Markdown, which is written as it grows, so that a run cut short still has one."""

from collections.abc import Iterable
from pathlib import Path


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratio(value: float) -> str:
    return figure(value) + "x"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.write_text("")

    def add(self, *paragraphs: str) -> None:
        text = "".join(paragraph + "\n\n" for paragraph in paragraphs)
        print(text, end="")
        with self.path.open("a") as file:
            file.write(text)

    def table(self, header: list[str], rows: Iterable[list[str]]) -> None:
        """The first column is text, and the others are aligned as figures."""
        body = list(rows)
        widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
        rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
        lines = (
            [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
            for cells in [header, rule, *body]
        )
        self.add("\n".join(f"| {' | '.join(cells)} |" for cells in lines))
