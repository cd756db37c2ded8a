"""Cutting a delimited text file into rows and cells, as people and spreadsheets save them."""

import csv
import dataclasses
import functools
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from eegjax.errors import InputError
from eegjax.recordings.recording import Span
from eegjax.recordings.text import read_lines, read_text

SEPARATORS = "\t;,|"
MAX_TITLE_ROWS = 100

_MISSING = {"", "n/a", "na", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, grouping in ((".", ","), (",", "."))
}


class Blank(str):
    """An empty cell that remembers how the file spelt that, such as "NaN"."""

    written = ""

    @classmethod
    def of(cls, written: str) -> Self:
        blank = cls()
        blank.written = written
        return blank


def quoted(cell: str) -> str:
    """A cell, for a message."""
    text = cell.written if isinstance(cell, Blank) else cell
    return repr(text[:40]) if text else "an empty cell"


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]  # as many as the header has; "n/a" and its like are empty


@dataclasses.dataclass(frozen=True)
class Table:
    path: Path
    header: Row
    rows: tuple[Row, ...]
    separator: str

    def column(self, name: str) -> int | None:
        """The position of the column with this name, in any case, spacing and punctuation."""
        key = name_key(name)
        found = [index for index, own in enumerate(self._keys) if own == key]
        if len(found) > 1:
            raise self.fault(self.header, f"two columns are named {name}; remove one")
        return found[0] if found else None

    def cell(self, row: Row, name: str) -> str:
        """Empty if the table has no such column."""
        column = self.column(name)
        return "" if column is None else row.cells[column]

    def fault(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.path}: line {row.line}: {cause}")

    def number(self, row: Row, text: str) -> float:
        """A finite number, with a decimal point or comma and perhaps grouped digits."""
        readings = _readings(text)
        if not readings:
            raise self.fault(row, f"expected a number, found {quoted(text)}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._decimal_mark is None:
            low, high = sorted(readings.values())
            raise self.fault(
                row, f"{text} may mean {low:g} or {high:g}; write {high:g}, or add a final 0"
            )
        return readings[self._decimal_mark]

    def span(self, row: Row, start: str, stop: str) -> Span:
        """From two cells in seconds."""
        span = Span(self.number(row, start), self.number(row, stop))
        if not 0 <= span.start_s <= span.stop_s:
            raise self.fault(row, f"{start} to {stop} is not a stretch of the recording")
        return span

    @functools.cached_property
    def _keys(self) -> list[str]:
        return [name_key(name) for name in self.header.cells]

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """What the table's other numbers show, for telling what 1,234 and 1.234 mean."""
        readings = (_readings(cell) for row in self.rows for cell in row.cells)
        marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
        if marks:
            return marks.pop() if len(marks) == 1 else None
        has_commas = any(re.search(r"\d,\d", cell) for row in self.rows for cell in row.cells)
        # Spreadsheets choose semicolons in the countries where a point groups thousands.
        return None if has_commas or self.separator == ";" else "."


def read_table(path: Path, columns: Sequence[str]) -> Table:
    """Read a table that has at least these columns."""
    table = find_table(path, functools.partial(has_columns, columns))
    if table is not None:
        return table
    # The row that names the most of them is the header, and lacks the others.
    for count in range(len(columns) - 1, 0, -1):
        for named in itertools.combinations(columns, count):
            if header := find_header(path, functools.partial(has_columns, named)):
                missing = " or ".join(name for name in columns if name not in named)
                raise InputError(
                    f"{path}: line {header.line}: the header has no column {missing}; "
                    f"expected {', '.join(columns)}"
                )
    if len(columns) == 1 and read_text(path).strip():
        raise InputError(f"{path}: has no column {columns[0]}; add it to the header row")
    raise InputError(f"{path}: no header row; expected one that names {', '.join(columns)}")


def read_spaced_table(path: Path, columns: Sequence[str], preamble: str) -> Table:
    """Read the first columns of a table that has no header and no spaces within those cells.

    Args:
        preamble: How the lines above the rows begin. A file without any is taken as damaged.
    """
    lines = [(number, line.lstrip('"')) for number, line in read_lines(path)]
    if not any(line.startswith(preamble) for _, line in lines):
        raise InputError(f"{path}: has no line that begins with {preamble!r}; copy it again")
    rows = (
        Row(number, (*line.split(), *[""] * len(columns))[: len(columns)])
        for number, line in lines
        if not line.startswith(preamble)
    )
    return Table(path, Row(0, tuple(columns)), tuple(rows), " ")


def has_columns(columns: Sequence[str], names: Sequence[str]) -> bool:
    return set(map(name_key, columns)) <= set(map(name_key, names))


def find_table(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
    """Read the rows below the first one that `is_header` accepts, under whichever separator."""
    lines = io.StringIO(read_text(path)).readlines()
    for (line, _), separator in _headers(lines, is_header):
        header, *rows = _split(path, lines, line - 1, separator)
        if is_header(header.cells):
            return Table(path, header, _body(path, header, rows, separator), separator)
    return None


def find_header(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Row | None:
    """The same row, whatever lies below it."""
    lines = io.StringIO(read_text(path)).readlines()
    return next((header for header, _ in _headers(lines, is_header)), None)


def _headers(
    lines: Sequence[str], is_header: Callable[[Sequence[str]], bool]
) -> Iterator[tuple[Row, str]]:
    for number, line in enumerate(lines[:MAX_TITLE_ROWS], start=1):
        for separator in SEPARATORS:
            names = tuple(_clean(cell) for cell in line.split(separator))
            if is_header(names):
                yield Row(number, names), separator


def name_key(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _split(path: Path, lines: list[str], first: int, separator: str) -> Iterator[Row]:
    reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
    line = first + 1
    width = lines[first].rstrip(separator + " \n").count(separator)
    try:
        for cells in reader:
            # A stray quotation mark turns the rows below it into part of one cell.
            swallowed = (part for cell in cells for part in cell.split("\n")[1:])
            if any(
                part.count(separator) >= max(width - 1, 1) and re.search(r"\d", part)
                for part in swallowed
            ):
                raise csv.Error("a quotation mark is not closed")
            yield Row(line, tuple(map(_clean, cells)))
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}") from None


def _body(path: Path, header: Row, rows: list[Row], separator: str) -> tuple[Row, ...]:
    width = len(header.cells)
    body = []
    for line, cells in rows:
        if not any(cells) or cells == header.cells:
            continue
        cells = tuple(Blank.of(cell) if cell.casefold() in _MISSING else cell for cell in cells)
        if _is_comment(cells):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{path}: line {line}: more cells than the header's {width}; "
                f"put quotation marks round a cell that holds {separator!r}"
            )
        if any(cells):
            body.append(Row(line, (cells + ("",) * width)[:width]))
    return tuple(body)


def _is_comment(cells: Sequence[str]) -> bool:
    """Neither a row numbered #1, nor one that begins with a spreadsheet's error, such as #REF!."""
    first, *others = cells
    if not first.startswith(("#", "```")) or re.match(r"#\d|#[A-Z/0]+[!?]$", first):
        return False
    return not any(re.match(r"#|[+-]?[.,]?\d|.*\d:\d\d", cell) for cell in others)


def _clean(cell: str) -> str:
    """Without the padding, quotation marks and text markers that spreadsheets add."""
    cell = re.sub(r"[^\S\n]+", " ", cell).strip()
    quoted = re.fullmatch(r"=?\"(.*)\"|'(.*)'", cell)
    return (quoted[1] or quoted[2] or "").strip() if quoted else cell.removeprefix("'")


def _readings(text: str) -> dict[str, float]:
    """The number's value under each decimal mark that it could have been written with."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    readings = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text):
            value = float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings
