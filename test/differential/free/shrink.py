"""Makes a failing case smaller by changing the numbers that it was drawn from.

Whatever is drawn is a valid case with one right answer, and zeros draw the simplest. A part of the
case is a call in the grammar, so the stack tells which numbers belong together.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from traceback import walk_stack
from types import FrameType

Draw = Callable[[], float]


def replay(numbers: Iterable[float]) -> Draw:
    return chain(numbers, repeat(0.0)).__next__


class Recording:
    """The numbers that `text` draws, and the calls that were under way at each, outermost first."""

    def __init__(self, text: Callable[[Draw], str], source: Callable[["Recording"], float]):
        self.numbers: list[float] = []
        self.stacks: list[list[FrameType]] = []
        self.source = source
        self.frame = sys._getframe()
        self.text = text(self.draw)

    def draw(self) -> float:
        frames = [frame for frame, _ in walk_stack(sys._getframe(1))]
        self.stacks.append(frames[: frames.index(self.frame)][::-1])
        self.numbers.append(self.source(self))
        return self.numbers[-1]

    def is_within(self, place: int, start: int, depth: int) -> bool:
        return self.stacks[place][depth : depth + 1] == [self.stacks[start][depth]]

    def calls_from(self, start: int) -> Iterator[tuple[int, int]]:
        """The depth and the end of each call that begins with this number."""
        for depth in range(len(self.stacks[start])):
            if start == 0 or not self.is_within(start - 1, start, depth):
                places = range(start, len(self.numbers))
                yield depth, start + sum(self.is_within(place, start, depth) for place in places)

    def simpler(self, start: int) -> Iterator[Callable[["Recording"], float]]:
        """Sources that differ from this number on."""
        for depth, end in self.calls_from(start):
            yield self.with_zeros(start, depth, end)
        # A choice is taken back, and the few calls that it had led to go with it.
        ends = [start + 1]
        while len(ends) < 6 and ends[-1] < len(self.numbers):
            ends.append(max(end for _, end in self.calls_from(ends[-1])))
        for end in ends if self.numbers[start] else ():
            draw = replay([*self.numbers[:start], 0.0, *self.numbers[end:]])
            yield lambda _, draw=draw: draw()

    def with_zeros(self, start: int, depth: int, end: int) -> Callable[["Recording"], float]:
        rest = replay(self.numbers[end:])

        def source(new: Recording) -> float:
            place = len(new.numbers)
            if place < start:
                return self.numbers[place]
            return 0.0 if new.is_within(place, start, depth) else rest()

        return source


def shrink(
    draw: Draw, text: Callable[[Draw], str], fails: Callable[[list[float]], bool], trials: int
) -> list[float]:
    """Returns numbers with a shorter text that still fail, calling `fails` so often at most."""
    best, tried = Recording(text, lambda _: draw()), set()
    for _ in range(2):
        start = 0
        while start < len(best.numbers) and len(tried) < trials:
            for source in best.simpler(start):
                candidate = Recording(text, source)
                if len(candidate.text) < len(best.text) and candidate.text not in tried:
                    tried.add(candidate.text)
                    if fails(candidate.numbers):
                        best = candidate
                        break
            else:
                start += 1
    return best.numbers
