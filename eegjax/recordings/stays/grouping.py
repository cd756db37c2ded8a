"""Finding the files that make a stay, from their patients, headers and clocks."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from eegjax.recordings.bridging import is_pause
from eegjax.recordings.folders.clocks import in_order, seconds_after
from eegjax.recordings.people import Person
from eegjax.recordings.recording import Recording
from eegjax.recordings.stays.overlaps import CLOCK_STEP_S, eeg_layout

LONGEST_PAUSE_S = 24 * 3600  # after a longer one, a new stay begins
# Where nothing names the patient, files are one person's only if they follow each other closely.
LONGEST_UNNAMED_PAUSE_S = 10
ROUNDING_S = 2e-3  # of a clock that gives fractions of a second
MONTAGE_CHANGED = "its channels differ from those of the file before, so scoring starts afresh"

# `overlaps.repeated_from_s` for two headers, whose files it opens.
Comparer = Callable[[Recording, Recording, float], float | None]


class Member(NamedTuple):
    """A file's place in its stay."""

    header: Recording
    offset_s: float  # of its first sample, from the stay's
    repeats: bool = False  # whether it begins with samples that an earlier file has

    @property
    def end_s(self) -> float:
        return self.offset_s + self.header.duration_s


Series = Sequence[Member]  # consecutive files with one montage, which are read as one recording


@dataclasses.dataclass
class Stays:
    """What `find_stays` found. A file that is joined with no other may be in no stay.

    Attributes:
        stays: The series of each, in time order.
        warnings: By file, why it is not joined with another of its patient's.
    """

    stays: list[list[Series]] = dataclasses.field(default_factory=list)
    warnings: dict[Path, str] = dataclasses.field(default_factory=dict)


def find_stays(
    headers: Sequence[Recording], patients: Mapping[Path, str], compare: Comparer
) -> Stays:
    """Joins each patient's files by their clocks. Names only order files that start together.

    Args:
        patients: By file. Where it is empty, a file must have the montage of the one before.
    """
    groups: dict[object, list[Recording]] = {}
    for each in in_order(sorted(headers, key=lambda each: (-each.duration_s, each.path))):
        groups.setdefault(patients[each.path] or frozenset(eeg_layout(each)), []).append(each)
    found = Stays()
    for patient, ordered in groups.items():
        joiner = _Joiner(isinstance(patient, str), compare, found.warnings)
        joiner.warn_of_other_people(ordered)
        for own in by_person(ordered):
            found.stays += map(_by_montage, joiner.stays(own))
    return found


def by_person(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """Keeps apart those whose headers name different people. One that names nobody follows on."""
    groups: list[tuple[Person, list[Recording]]] = []  # the latest last
    for each in recordings:
        fitting = (n for n in reversed(range(len(groups))) if groups[n][0].may_be(each.person))
        place = next(fitting, None)
        person, own = (each.person, []) if place is None else groups.pop(place)
        own.append(each)
        groups.append((person.merged(each.person), own))
    return [own for _, own in groups]


class _Joiner:
    """For the files of one patient, in time order."""

    def __init__(self, is_named: bool, compare: Comparer, warnings: dict[Path, str]) -> None:
        self._is_named, self._compare, self._warnings = is_named, compare, warnings
        self._longest_pause_s = LONGEST_PAUSE_S if is_named else LONGEST_UNNAMED_PAUSE_S
        self._repeated: dict[tuple[Path, Path], float | None] = {}

    def warn_of_other_people(self, ordered: Sequence[Recording]) -> None:
        earlier = None
        for each in (each for each in ordered if any(each.person)):
            if earlier and not earlier.person.may_be(each.person):
                self._warn(earlier, each, "their headers name different people")
            earlier = each

    def stays(self, ordered: Sequence[Recording]) -> Iterator[list[Member]]:
        stay: list[Member] = []
        left_out = self._in_doubt(ordered)
        for each in (each for each in ordered if each.path not in left_out):
            member = self._placed(each, stay) if stay else None
            if stay and not member:
                yield stay
                stay = []
            stay.append(member or Member(each, 0.0))
        if stay:
            yield stay

    def _in_doubt(self, ordered: Sequence[Recording]) -> set[Path]:
        """Of two files that claim much the same time, neither can be trusted to follow a third."""
        found: set[Path] = set()
        last = ordered[0]
        for each in ordered[1:]:
            overlap_s = -_gap_s(last, each)
            is_much = overlap_s > min(last.duration_s, each.duration_s) / 2
            if is_much and self._repeated_from_s(last, each) is None:
                self._warn_of_clash(last, each)
                found |= {last.path, each.path}
            if overlap_s < each.duration_s:
                last = each
        return found

    def _placed(self, each: Recording, stay: Sequence[Member]) -> Member | None:
        last = max(stay, key=lambda member: member.end_s)
        gap_s, by_clock_s = _gap_s(last.header, each), seconds_after(stay[0].header, each)
        if gap_s > self._longest_pause_s:
            return None
        if is_pause(gap_s):
            return Member(each, max(by_clock_s, last.end_s + CLOCK_STEP_S))
        if gap_s < -ROUNDING_S:
            if (shift_s := self._repeated_from_s(last.header, each)) is not None:
                return Member(each, last.offset_s + shift_s, repeats=True)
            if gap_s < -CLOCK_STEP_S - ROUNDING_S:
                self._warn_of_clash(last.header, each)
                return None
        # The samples follow on. A clock in whole seconds places them only to within one.
        is_coarse = not any(x.start and x.start.microsecond for x in (last.header, each))
        jump_s = by_clock_s - last.end_s
        if abs(jump_s) < (CLOCK_STEP_S - ROUNDING_S if is_coarse else ROUNDING_S):
            jump_s = 0
        return Member(each, last.end_s + min(max(jump_s, -CLOCK_STEP_S), CLOCK_STEP_S - ROUNDING_S))

    def _repeated_from_s(self, first: Recording, second: Recording) -> float | None:
        shift_s, key = seconds_after(first, second), (first.path, second.path)
        if key not in self._repeated:
            # Nothing says that two copies under other names are not meant as two recordings.
            is_apart = not self._is_named and shift_s == 0
            self._repeated[key] = None if is_apart else self._compare(first, second, shift_s)
        return self._repeated[key]

    def _warn_of_clash(self, first: Recording, second: Recording) -> None:
        self._warn(first, second, "they claim the same time, with other samples or channels")

    def _warn(self, first: Recording, second: Recording, cause: str) -> None:
        """Files of no stated patient are not expected to join, unless one follows the other."""
        follows = abs(_gap_s(first, second)) <= min(self._longest_pause_s, first.duration_s / 2)
        for one, other in ((first, second), (second, first)) if self._is_named or follows else ():
            self._warnings.setdefault(one.path, f"not joined with {other.path.name}: {cause}")


def _gap_s(first: Recording, second: Recording) -> float:
    return seconds_after(first, second) - first.duration_s


def _by_montage(stay: Sequence[Member]) -> list[Series]:
    series: list[list[Member]] = []
    for member in stay:
        if (
            not series
            or eeg_layout(member.header).keys() != eeg_layout(series[-1][0].header).keys()
        ):
            series.append([])
        series[-1].append(member)
    return list(series)
