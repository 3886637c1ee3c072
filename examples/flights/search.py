"""What the user asked for: the URL's parameters, checked and typed."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from sqlalchemy import UnaryExpression
from werkzeug.datastructures import MultiDict

from facets import FACETS, Choice, Facet
from models import Flight

MAX_TEXT = 40
MAX_PAGE = 100_000


@dataclass(frozen=True)
class Order:
    title: str
    key: UnaryExpression[Any]


ORDERS = {
    "cheapest": Order("Lowest fare", Flight.fare.asc()),
    "dearest": Order("Highest fare", Flight.fare.desc()),
    "longest": Order("Longest distance", Flight.distance.desc()),
    "latest": Order("Longest delay", Flight.arr_delay.desc().nulls_last()),
}


@dataclass(frozen=True)
class Search:
    chosen: Mapping[str, list[Choice]]  # by the facet's name
    destination: str
    min_fare: Decimal | None
    max_fare: Decimal | None
    order: Order
    page: int
    use_plwah: bool


class SearchForm:
    """Reads a search from the parameters. It is to be run only if `errors` is empty."""

    def __init__(self, parameters: MultiDict[str, str]) -> None:
        self.parameters = parameters
        self.errors: dict[str, str] = {}  # by the parameter's name
        self.search = Search(
            chosen={facet.name: self._choices(facet) for facet in FACETS},
            destination=self._text("dest", "The destination").upper(),
            min_fare=self._amount("min_fare", "The lowest fare"),
            max_fare=self._amount("max_fare", "The highest fare"),
            order=ORDERS[self._one_of("sort", ORDERS, "cheapest")],
            page=self._page(),
            use_plwah=self._one_of("plwah", ("on", "off"), "on") == "on",
        )
        low, high = self.search.min_fare, self.search.max_fare
        if low is not None and high is not None and low > high:
            self.errors["min_fare"] = f"The lowest fare, ${low}, is above the highest, ${high}."

    def _given(self, name: str) -> str:
        return self.parameters.get(name, "").strip()

    def _choices(self, facet: Facet) -> list[Choice]:
        known = {str(choice): choice for choice in facet.labels}
        given = self.parameters.getlist(facet.name)
        if unknown := [text for text in given if text not in known]:
            self.errors[facet.name] = f"There is no {facet.title.lower()} {quoted(unknown[0])}."
        return [choice for text, choice in known.items() if text in given]

    def _text(self, name: str, title: str) -> str:
        text = self._given(name)
        if len(text) > MAX_TEXT:
            self.errors[name] = f"{title} can have at most {MAX_TEXT} characters."
        elif not text.isprintable():
            self.errors[name] = f"{title} cannot contain control characters."
        return text

    def _amount(self, name: str, title: str) -> Decimal | None:
        text = self._given(name)
        if re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,2})?", text):
            return Decimal(text)
        if text:
            self.errors[name] = f"{title} must be an amount from 0 to 9999.99, not {quoted(text)}."
        return None

    def _one_of(self, name: str, allowed: Collection[str], default: str) -> str:
        text = self._given(name) or default
        if text in allowed:
            return text
        self.errors[name] = f"{quoted(name)} can be {', '.join(allowed)}, but not {quoted(text)}."
        return default

    def _page(self) -> int:
        text = self._given("page") or "1"
        if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= MAX_PAGE:
            return int(text)
        self.errors["page"] = f"The page must be from 1 to {MAX_PAGE:,}, not {quoted(text)}."
        return 1


def quoted(text: str) -> str:
    return f"“{text[:MAX_TEXT]}{'…' if len(text) > MAX_TEXT else ''}”"
