"""The page's queries. They are ordinary ORM queries: nothing in them knows of plwah."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from facets import FACETS, Choice, Facet
from models import Flight
from query_log import QueryLog
from search import Search

PAGE_SIZE = 10

# The histogram has BARS bars of equal width from 0, and one more for all higher fares.
BAR_DOLLARS = 25
BARS = 18


@dataclass(frozen=True)
class Bar:
    low: Decimal
    high: Decimal | None
    flights: int

    def overlaps(self, search: Search) -> bool:
        too_high = search.max_fare is not None and self.low > search.max_fare
        too_low = self.high is not None and self.high < (search.min_fare or 0)
        return not (too_high or too_low)


@dataclass(frozen=True)
class Results:
    total: int
    counts: Mapping[str, Mapping[Choice, int]]  # by the facet's name
    bars: Sequence[Bar]
    flights: Sequence[Flight]

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // PAGE_SIZE))


def conditions(search: Search, without: str = "") -> list[ColumnElement[bool]]:
    """A facet leaves out its own filter, so that it shows what its other choices would find."""
    named = [(f.name, f.condition(search.chosen[f.name])) for f in FACETS if search.chosen[f.name]]
    if search.destination:
        # autoescape keeps a % or an _ in the text from acting as a wildcard.
        named.append(("dest", Flight.dest.startswith(search.destination, autoescape=True)))
    if search.min_fare is not None:
        named.append(("fare", Flight.fare >= search.min_fare))
    if search.max_fare is not None:
        named.append(("fare", Flight.fare <= search.max_fare))
    return [condition for name, condition in named if name != without]


def count_flights(session: Session, search: Search) -> int:
    query = select(func.count()).select_from(Flight).where(*conditions(search))
    return session.scalars(query).one()


def count_choices(session: Session, search: Search, facet: Facet) -> dict[Choice, int]:
    query = facet.counts().where(*conditions(search, without=facet.name))
    return dict(session.execute(query).tuples().all())


def fare_histogram(session: Session, search: Search) -> list[Bar]:
    bucket = func.width_bucket(Flight.fare, 0, BARS * BAR_DOLLARS, BARS).label("bucket")
    query = select(bucket, func.count()).where(*conditions(search, without="fare")).group_by(bucket)
    counts = dict(session.execute(query).tuples().all())
    return [
        Bar(
            low=Decimal(bar * BAR_DOLLARS),
            high=(bar + 1) * BAR_DOLLARS - Decimal("0.01") if bar < BARS else None,
            flights=counts.get(bar + 1, 0),
        )
        for bar in range(BARS + 1)
    ]


def page_of_flights(session: Session, search: Search) -> Sequence[Flight]:
    # Without the id, flights with equal keys could appear on two pages, or on none.
    query = select(Flight).where(*conditions(search)).order_by(search.order.key, Flight.id)
    return session.scalars(query.limit(PAGE_SIZE).offset((search.page - 1) * PAGE_SIZE)).all()


def run_search(session: Session, search: Search, log: QueryLog) -> Results:
    with log.record("Total"):
        total = count_flights(session, search)
    counts = {}
    for facet in FACETS:
        with log.record(f"{facet.title} counts"):
            counts[facet.name] = count_choices(session, search, facet)
    with log.record("Fare histogram"):
        bars = fare_histogram(session, search)
    with log.record("Sorted page"):
        flights = page_of_flights(session, search)
    return Results(total, counts, bars, flights)
