"""Recognising the columns of a seizure table by the names that people give them."""

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

from eegjax.recordings.labels.tables import Table
from eegjax.recordings.labels.times import UNIT_SECONDS
from eegjax.recordings.text import words_of

_START = "start|onset|begin|beginning|from|beginn|debut|inicio|inizio"
_END = "end|stop|offset|finish|to|until|ende|fin|fine"
_PATIENT = "patient|subject|participant|pt|case"

# A name is one of these, after the words that say nothing are taken out and the rest are joined.
_TIME_ROLES = {
    "start": _START,
    "end": _END,
    "duration": "duration|dur|length|dauer|duree|duracion|durata",
}
_TIME_FILLER = re.compile(r"seizures?|sz|event|ictal|eeg|electrographic|time|t|of|in|the|day")
_BARE_TIME = re.compile("(seizure |clock |date |date and )?time( of day)?|datetime|timestamp")
_CLOCK_WORDS = {"clock", "wall"}
_ELAPSED_WORDS = {"elapsed", "relative"}
_FORMAT_WORDS = {"hh", "mm", "ss", "hhmmss", "hms"}

# Whole names. Where several columns fit a role, the earliest pattern wins.
_OTHER_ROLES = {
    "file": ("(edf|eeg|recording)?(file|path)(name|path|id)?|datei(name)?|fichier|edf",
             "(recording|record)(name|id)?"),
    "patient": (f"({_PATIENT})(id|no|number|code)?", f"({_PATIENT})name"),
    "label": ("eventtype", "label|class", "trialtype", "(seizure|sz)type", "type", "event",
              "annotation|description"),
    "date": (f"({_START})date", "(seizure|event)?date|datum"),
    "end_date": (f"({_END})date",),
}  # fmt: skip


class TimeColumn(NamedTuple):
    """A column of times, and what its name says about them. None is where it does not say."""

    position: int
    unit_s: float | None  # of plain numbers
    is_clock: bool | None
    minutes_first: bool | None  # whether 12:30 is mm:ss or hh:mm


class Columns(NamedTuple):
    times: dict[str, TimeColumn]  # "start", with "end" or "duration" or both
    others: dict[str, int]  # positions by the roles of _OTHER_ROLES


def time_roles(names: Sequence[str]) -> set[str]:
    """Which of "start", "end" and "duration" these columns give."""
    return {found[0] for name in _with_start(names) if (found := _time_column(0, name))}


def is_seizure_header(names: Sequence[str]) -> bool:
    roles = time_roles(names)
    return "start" in roles and len(roles) > 1


def with_units_row(table: Table) -> Table:
    """Join a row of units, where one lies below the header, to the columns' names."""
    if not table.rows:
        return table
    names = list(table.header.cells)
    for position, unit in enumerate(table.rows[0].cells):
        if unit and _time_column(position, names[position]):
            names[position] += f" ({unit})"
            if re.search(r"\d", unit) or not words_of(unit) or not _time_column(0, names[position]):
                return table
    if tuple(names) == table.header.cells:
        return table
    header = table.header._replace(cells=tuple(names))
    return dataclasses.replace(table, header=header, rows=table.rows[1:])


def find_columns(table: Table) -> Columns:
    names = table.header.cells
    times: dict[str, TimeColumn] = {}
    for position, name in enumerate(_with_start(names)):
        if found := _time_column(position, name):
            role, column = found
            if role in times:
                first = names[times[role].position]
                raise table.fault(
                    table.header, f"both {first!r} and {name!r} give the {role}; rename one"
                )
            times[role] = column
    if "end" in times:  # what only one of the two names says holds for both
        start, end = times["start"], times["end"]
        times["start"], times["end"] = _completed(start, end), _completed(end, start)
    keys = [words_of(name).replace(" ", "").replace("?", "") for name in names]
    others = {}
    for role, patterns in _OTHER_ROLES.items():
        fitting = (
            position
            for pattern in patterns
            for position, key in enumerate(keys)
            if re.fullmatch(pattern, key)
        )
        if (best := next(fitting, None)) is not None:
            others[role] = best
    return Columns(times, others)


def _with_start(names: Sequence[str]) -> Sequence[str]:
    """A diary may call the start just "time"."""
    words = [words_of(name) for name in names]
    bare = [bool(_BARE_TIME.fullmatch(each)) for each in words]
    is_diary = any(re.match(rf"({_PATIENT}|date)\b", each) for each in words)
    if sum(bare) != 1 or not is_diary:
        return names
    if any((found := _time_column(0, name)) and found[0] == "start" for name in names):
        return names
    starts = (f"start {each.replace('date and', 'date')}" for each in words)
    return [new if is_bare else old for old, new, is_bare in zip(names, starts, bare, strict=True)]


def _completed(column: TimeColumn, other: TimeColumn) -> TimeColumn:
    pairs = zip(column, other, strict=True)
    return TimeColumn._make(theirs if own is None else own for own, theirs in pairs)


def _time_column(position: int, name: str) -> tuple[str, TimeColumn] | None:
    """A name with any unknown word is no match: "recording start", "onset (samples)"."""
    text = re.sub(r"\bdate time\b|\bdatetime\b|\btimestamp\b", "time", words_of(name))
    words = re.sub(r"(?<=\w)(time|zeit)\b", " time", text).split()
    is_format = not _FORMAT_WORDS.isdisjoint(words)
    units = {UNIT_SECONDS[word] for word in words if word in UNIT_SECONDS and not is_format}
    hints = {*UNIT_SECONDS, *_CLOCK_WORDS, *_ELAPSED_WORDS, *_FORMAT_WORDS}
    key = "".join(word for word in words if word not in hints and not _TIME_FILLER.fullmatch(word))
    role = next((role for role, names in _TIME_ROLES.items() if re.fullmatch(names, key)), None)
    if role is None:
        return None
    is_clock = None
    if not _CLOCK_WORDS.isdisjoint(words) or "time of day" in text:
        is_clock = True
    elif not _ELAPSED_WORDS.isdisjoint(words):
        is_clock = False
    minutes_first = None
    if is_format or len(units) > 1:  # "mm:ss", "h:min"
        minutes_first = {"h", "hh", "hhmmss", "hms"}.isdisjoint(words)
    unit_s = units.pop() if len(units) == 1 else None
    return role, TimeColumn(position, unit_s, is_clock, minutes_first)
