"""Placing the rows of a seizure table in a recording.

00:12:30 may be elapsed time or the time of day, and 01/02/2024 either of two dates. So the rows
are read under every convention. Those that put a seizure outside the recording are ruled out,
and the rest must agree.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from eegjax.errors import InputError
from eegjax.recordings.labels.seizure_columns import Columns
from eegjax.recordings.labels.tables import Row, Table, quoted
from eegjax.recordings.labels.times import (
    DAY_S,
    UNIT_SECONDS,
    Stamp,
    parse_date,
    parse_stamp,
    seconds_since_midnight,
)
from eegjax.recordings.recording import Recording, Span

MIN_SEIZURE_S = 0.1  # less means another unit, such as a spreadsheet's fractions of a day
MAX_OVERRUN_S = 60  # a recording may stop during a seizure, but more is likelier a slip
# Where no seizure lasts this long, numbers with no unit may well be minutes: in anything but a
# clip; if they would fit the recording as minutes; and if they also look like 25.20.
CLIP_S = 30
BRIEF_S, BRIEF_IF_FITTING_S, BRIEF_IF_DOTTED_S = 2, 5, 10


class OutsideError(InputError):
    """A row's times can be read, but do not lie in the recording."""


class Convention(NamedTuple):
    is_clock: bool
    minutes_first: bool
    day_first: bool
    last_day: bool  # where a time of day comes round more than once


# What to do when readings differ in this field of the convention.
_REMEDIES = (
    "add (clock) or (elapsed) to the name of the start column",
    "write times as h:mm:ss",
    "write dates as 2024-01-31",
    "add the date, since the recording passes this time of day more than once",
)


def place_rows(
    table: Table, columns: Columns, rows: Sequence[Row], recording: Recording
) -> tuple[Span, ...]:
    """The span of each row, in seconds from the recording's first sample."""
    readings: dict[tuple[Span, ...], Convention] = {}
    failures: list[tuple[int, InputError]] = []
    for convention in itertools.starmap(Convention, itertools.product((False, True), repeat=4)):
        reader = _Reader(table, columns, recording, convention)
        spans: list[Span] = []
        try:
            for row in rows:
                spans.append(reader.span(row))
        except InputError as error:
            failures.append((len(spans), error))
        else:
            readings.setdefault(tuple(spans), convention)
    if not readings:  # the convention that got furthest is most likely the writer's
        raise max(failures, key=lambda each: (each[0], isinstance(each[1], OutsideError)))[1]
    (first, one), *others = readings.items()
    if not others:
        return first
    second, other = others[0]
    row, a, b = next(each for each in zip(rows, first, second, strict=True) if each[1] != each[2])
    remedy = next(text for text, x, y in zip(_REMEDIES, one, other, strict=True) if x != y)
    raise table.fault(row, f"may mean {_seconds(a)} or {_seconds(b)} into the recording; {remedy}")


def check_ends(
    table: Table, rows: Sequence[Row], spans: Sequence[Span], recording: Recording, reach_s: float
) -> None:
    """Refuses a seizure that ends long after the EEG, which goes on to `reach_s` in other files."""
    last_s = max(recording.duration_s, reach_s)
    for row, span in zip(rows, spans, strict=True):
        if span.stop_s > last_s + MAX_OVERRUN_S:
            raise table.fault(
                row,
                f"the seizure would end at {span.stop_s:g} s in {recording.path.name}, but the "
                f"EEG stops at {last_s:g} s; correct its end or duration",
            )


def check_unit(
    table: Table, columns: Columns, rows: Sequence[Row], spans: Sequence[Span], recording: Recording
) -> None:
    """Refuses numbers with no unit that make every seizure too brief to be believed."""
    role = "end" if "end" in columns.times else "duration"
    column = columns.times[role]
    cells = [row.cells[column.position] for row in rows]
    if column.unit_s or not rows or not all(re.fullmatch(r"\d*[.,]?\d+", cell) for cell in cells):
        return
    ends_s = [60 * b if role == "end" else a + 60 * (b - a) for a, b in spans]
    limit_s = BRIEF_S if recording.duration_s > CLIP_S else 0
    if max(ends_s) <= recording.duration_s + MAX_OVERRUN_S:
        is_dotted = all(re.fullmatch(r"\d+[.,][0-5]\d", cell) for cell in cells)
        limit_s = BRIEF_IF_DOTTED_S if is_dotted else BRIEF_IF_FITTING_S
    if (longest_s := max(b - a for a, b in spans)) < limit_s:
        raise table.fault(
            rows[0],
            f"is {cells[0]} in seconds? No seizure would last over {longest_s:g} s. Add (s) or "
            f"(min) to the name of the column {quoted(table.header.cells[column.position])}, "
            "or write minutes and seconds as 25:20",
        )


class _Reader(NamedTuple):
    table: Table
    columns: Columns
    recording: Recording
    convention: Convention

    def span(self, row: Row) -> Span:
        start, end, duration = (self._text(row, role) for role in ("start", "end", "duration"))
        if not start or not (end or duration):
            found = quoted(start if not start else end if "end" in self.columns.times else duration)
            raise self.table.fault(
                row, f"a seizure needs a start, and an end or a duration; found {found}"
            )
        start_s, is_dated = self._moment_s(row, "start", None)
        if end:
            stop_s, _ = self._moment_s(row, "end", start_s)
        else:
            stop_s = start_s + self._elapsed_s(row, "duration")
        # With a date it is plain that a seizure began in an earlier piece of the same study.
        began_in_time = start_s >= 0 or (is_dated and stop_s > 0)
        if not began_in_time or start_s >= self.recording.duration_s:
            began = self.recording.start
            fault = self.table.fault(
                row,
                f"{start} lies outside {self.recording.path.name}, which lasts "
                f"{self.recording.duration_s:g} s{f' from {began}' if began else ''}",
            )
            raise OutsideError(*fault.args)
        if stop_s - start_s < MIN_SEIZURE_S:
            raise self.table.fault(
                row, f"the seizure would last {stop_s - start_s:g} s; check its times and unit"
            )
        if end and duration:
            self._check_duration(row, stop_s - start_s)
        return Span(round(start_s, 6), round(stop_s, 6))

    def _check_duration(self, row: Row, between_s: float) -> None:
        """The times may be rounded to seconds, and the duration to its last digit."""
        text, stated_s = self._text(row, "duration"), self._elapsed_s(row, "duration")
        step_s = 0.0
        if number := re.fullmatch(r"(\d+)(?:[.,](\d+))? ?[a-z]*\.?", text.lower()):
            step_s = stated_s / max(int(number[1] + (number[2] or "")), 1)
        if abs(stated_s - between_s) > max(1, step_s / 2) + 1e-6:
            raise self.table.fault(
                row,
                f"the duration is {stated_s:g} s, but the end is {between_s:g} s after the start; "
                "correct one of them",
            )

    def _text(self, row: Row, role: str) -> str:
        if role in self.columns.times:
            return row.cells[self.columns.times[role].position]
        return row.cells[self.columns.others[role]] if role in self.columns.others else ""

    def _moment_s(self, row: Row, role: str, start_s: float | None) -> tuple[float, bool]:
        """Seconds into the recording, and whether they rest on a date."""
        stamp = parse_stamp(self._text(row, role))
        stated = self.columns.times[role].is_clock
        date = self._text(row, "date" if role == "start" else "end_date")
        if stamp and stamp.is_time_of_day:
            is_clock = True
        elif stated is not None:
            is_clock = stated
        else:
            first = parse_stamp(self._text(row, "start"))
            has_date = self._text(row, "date") or (first and first.is_time_of_day)
            is_clock = bool(has_date) or self.convention.is_clock
        if stamp is None and stated:
            raise self.table.fault(row, f"expected the {role} as a time of day, such as 14:05:30")
        if stamp is None or not is_clock:
            return self._elapsed_s(row, role), False
        date = stamp.date or date
        return self._clock_s(row, stamp, date, start_s), bool(date)

    def _clock_s(self, row: Row, stamp: Stamp, date: str, start_s: float | None) -> float:
        began = self.recording.start
        if began is None:
            raise self.table.fault(
                row, f"{self.recording.path.name} has no start time; give times in seconds"
            )
        clock_s = stamp.seconds(minutes_first=False)
        if clock_s >= DAY_S + 3600:  # some clocks write the first hour as 24
            raise self.table.fault(row, f"{stamp.fields[0]:g} is no hour of the day")
        offset_s = clock_s - seconds_since_midnight(began)
        if date:
            day = parse_date(date, self.convention.day_first, began.year)
            if day is None:
                raise self.table.fault(row, f"{date[:40]!r} is not a date; write it as 2024-01-31")
            return (day - began.date()).days * DAY_S + offset_s
        if start_s is not None:  # the nearest, so that an end before its start stays there
            return offset_s + round((start_s - offset_s) / DAY_S) * DAY_S
        offset_s %= DAY_S
        later_days = max((self.recording.duration_s - offset_s - 1e-3) // DAY_S, 0)
        return offset_s + later_days * DAY_S * self.convention.last_day

    def _elapsed_s(self, row: Row, role: str) -> float:
        text, column = self._text(row, role), self.columns.times[role]
        if stamp := parse_stamp(text):
            if stamp.is_time_of_day:
                raise self.table.fault(row, f"the {role}, {text[:40]!r}, is no length of time")
            stated = column.minutes_first
            return stamp.seconds(self.convention.minutes_first if stated is None else stated)
        *parts, rest = re.split(r"\s*([a-z]+)\.?\s*", text.lower())  # "1 min 30 s"
        if parts and not rest and all(unit in UNIT_SECONDS for unit in parts[1::2]):
            amounts = zip(parts[::2], parts[1::2], strict=True)
            return sum(self.table.number(row, n) * UNIT_SECONDS[unit] for n, unit in amounts)
        if re.search(r"\d:\d", text):
            raise self.table.fault(
                row, f"cannot read the time {text[:40]!r}; write h:mm:ss, with no time zone"
            )
        return self.table.number(row, text) * (column.unit_s or 1)


def _seconds(span: Span) -> str:
    return f"{span.start_s:g}-{span.stop_s:g} s"
