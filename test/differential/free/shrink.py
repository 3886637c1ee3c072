"""Makes a failing case smaller by changing the numbers that it was drawn from.

Whatever is drawn is a valid case with one right answer, and zeros draw the simplest.
"""

from collections.abc import Callable, Iterator
from itertools import chain, repeat

LONGEST_CUT = 60


def replay(numbers: list[float]) -> Callable[[], float]:
    return chain(numbers, repeat(0.0)).__next__


def simpler(numbers: list[float], place: int) -> Iterator[list[float]]:
    before = numbers[:place]
    yield before
    for end in range(min(place + LONGEST_CUT, len(numbers)), place, -1):
        for zeros in range(min(end - place, 2) + 1):
            yield before + [0.0] * zeros + numbers[end:]


def shrink(
    numbers: list[float],
    text: Callable[[list[float]], str],
    fails: Callable[[list[float]], bool],
    trials: int,
) -> list[float]:
    """Returns numbers with a shorter text that still fail, calling `fails` so often at most."""
    length, tried = len(text(numbers)), set()
    for _ in range(2):
        place = 0
        while place < len(numbers) and len(tried) < trials:
            for candidate in simpler(numbers, place):
                shorter = text(candidate)
                if len(shorter) < length and shorter not in tried:
                    tried.add(shorter)
                    if fails(candidate):
                        numbers, length = candidate, len(shorter)
                        break
            else:
                place += 1
    return numbers
