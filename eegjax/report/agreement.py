"""How far two reviewers agree, by event and by second. The page's reviewers.js has these rules."""

import collections
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from eegjax.recordings.labels.review_table import CONSENSUS, WHOLE, Decision, Mark, Marks
from eegjax.recordings.labels.reviewers import judged_events, reviewers_of

Pair = tuple[str, str]


class Counts(NamedTuple):
    """How many events, or seconds, each of two reviewers takes for seizure."""

    both: int
    first_only: int
    second_only: int
    neither: int

    @property
    def agreement(self) -> float:
        return (self.both + self.neither) / sum(self) if sum(self) else math.nan

    @property
    def kappa(self) -> float:
        """Cohen's kappa. It is NaN where both give one and the same answer throughout."""
        a, b, c, d = self
        by_chance = (a + b) * (b + d) + (a + c) * (c + d)
        return 2 * (a * d - b * c) / by_chance if by_chance else math.nan


def agreement(recordings: Iterable[tuple[Marks, float]]) -> dict[Pair, dict[str, Counts]]:
    """Compares each two reviewers on what both have decided.

    Args:
        recordings: The marks of each, and its length in seconds.

    Returns:
        For each pair that shares a recording, the counts by "event" and by "second". The seconds
        are all those of a recording that both have read in full, and otherwise those of the events.
    """
    tallies: dict[Pair, collections.Counter] = collections.defaultdict(collections.Counter)
    for marks, duration_s in recordings:
        names = [name for name in reviewers_of(marks) if name != CONSENSUS]
        events = judged_events(marks) if len(names) > 1 else []
        readers = {
            x.reviewer for x in marks.values() if x.id == WHOLE and x.decision != Decision.WITHDRAWN
        }
        for pair in itertools.combinations(names, 2):
            tally = tallies[pair]
            shared = [event for event in events if set(pair) <= event.verdicts.keys()]
            for event in shared:
                tally["event", *(event.verdicts[name] is Decision.SEIZURE for name in pair)] += 1
            own = [mark for event in shared for mark in event.marks if mark.reviewer in pair]
            first, second = (
                _seconds(x for x in own if x.reviewer == name and x.decision is Decision.SEIZURE)
                for name in pair
            )
            seen = _seconds(own)
            tally.update(("second", each in first, each in second) for each in seen)
            if set(pair) <= readers:
                count = math.ceil(duration_s - 0.5)
                tally["second", False, False] += count - sum(each < count for each in seen)
    answers = list(itertools.product((True, False), repeat=2))
    return {
        pair: {by: Counts(*(tally[by, *each] for each in answers)) for by in ("event", "second")}
        for pair, tally in sorted(tallies.items())
    }


def _seconds(marks: Iterable[Mark]) -> set[int]:
    """Gives the seconds whose middle lies in a mark."""
    ranges = (range(*(math.ceil(edge_s - 0.5) for edge_s in mark.span)) for mark in marks)
    return set(itertools.chain.from_iterable(ranges))
