"""Streaming the rows of an AERONET file in blocks, with errors that name line and column."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from tropomi_aot.core.arrays import Booleans, Floats
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.packed import Limit, Member, OfficeDocumentError, open_members
from tropomi_aot.io.reference.aeronet.cells import number_or_nan, parse_number
from tropomi_aot.io.reference.aeronet.files import WrongProductError
from tropomi_aot.io.reference.aeronet.header import Header, read_header
from tropomi_aot.io.text import NotTextError, decode

LIMIT = Limit(harmless_bytes=10_000_000, most_bytes=4_000_000_000)
"""Of one file, or of all that one archive unpacks to."""
MAX_LINE_CHARACTERS = 100_000

_BLOCK_ROWS = 2_000
_FILL_AT_OR_BELOW = -999.0
# The web service wraps its table in a page unless it is asked not to.
_PAGE_TAGS = re.compile(r"</?(?:br|p|pre|body|html)\s*/?>", re.IGNORECASE)
_NUMBERS = re.compile(r"\W*\d[\d\W]*([eE][+-]?\d+)?\W*")
# Where a file begins that was joined to one without a last line end.
_TITLE = re.compile(r"(?<=[^\s\"])(?=AERONET (?:Version|Data Download))")


@dataclass(frozen=True)
class Block:
    """Consecutive rows, as columns of text."""

    source: str
    header: Header
    line_numbers: tuple[int, ...]
    columns: list[tuple[str, ...]]
    date_orders: set[str]
    """The orders of day, month and year that the table's earlier blocks have left open."""
    doubts: dict[str, InputError]
    """The table's first cell of each kind that is doubtful, but no reason to refuse it."""

    def __len__(self) -> int:
        return len(self.line_numbers)

    def require(self, pattern: str, name: str) -> int:
        """Return the index of a column that must exist."""
        if (column := self.header.find(pattern)) is None:
            raise InputError(self.source, f"has no column {name}; use the file as AERONET gives it")
        return column

    def parse(self, column: int, parser: Callable[[str], object], dtype: Any) -> NDArray[Any]:
        """Convert a column, calling `parser` once for each distinct cell."""
        cells = self.columns[column]
        meaning = {}
        for cell in dict.fromkeys(cells):
            try:
                meaning[cell] = parser(cell.strip())
            except ValueError as error:
                raise self.error(column, cells.index(cell), str(error)) from None
        return np.array([meaning[cell] for cell in cells], dtype)

    def numbers(self, column: int, *, lenient: bool = False) -> Floats:
        """Convert a column to numbers, with NaN for missing ones; if `lenient`, for any text."""
        try:
            values = np.array(self.columns[column], np.float64)
        except ValueError:
            values = self.parse(column, number_or_nan if lenient else parse_number, np.float64)
        return np.where(values <= _FILL_AT_OR_BELOW, np.nan, values)

    def refuse(self, column: int, wrong: Booleans, cause: str) -> None:
        """Raise an error for the first wrong cell of a column, if there is one."""
        if wrong.any():
            raise self.error(column, int(wrong.argmax()), cause)

    def doubt(self, column: int, wrong: Booleans, cause: str) -> None:
        """Like `refuse`, but only remember the error."""
        if wrong.any():
            self.doubts.setdefault(cause, self.error(column, int(wrong.argmax()), cause))

    def with_cells(self, column: int, cells: Iterable[str]) -> "Block":
        """Return a copy in which one column has other cells."""
        columns = [*self.columns[:column], tuple(cells), *self.columns[column + 1 :]]
        return replace(self, columns=columns)

    def error(self, column: int, row: int, cause: str) -> InputError:
        """Return an error that names a cell."""
        place = f"line {self.line_numbers[row]}, column {self.header.names[column]}"
        return InputError(self.source, f"{place}: {self.columns[column][row][:40]!r} {cause}")


def read_tables(path: Path) -> Iterator["Table | WrongProductError"]:
    """Yield each table of a file, which may be packed or several joined, or why a part has none.

    A table can be read only until the next one is asked for.
    """
    try:
        with open_members(path, LIMIT) as members:
            for member in members:
                try:
                    yield from _tables_in(member, path.stat().st_size)
                except WrongProductError as error:
                    yield error
    except OfficeDocumentError as error:
        yield WrongProductError(path, f"{error.cause}; use the text file from AERONET")


def _tables_in(member: Member, size_bytes: int) -> Iterator["Table"]:
    with ExitStack() as stack:
        try:
            lines = _Lines(stack.enter_context(decode(member.binary, member.name)), member.name)
            header: Header | None = read_header(lines, member.name)
        except NotTextError as error:
            raise WrongProductError(member.name, error.cause) from None
        except _LineTooLongError as error:
            raise WrongProductError(member.name, f"is not an AERONET file: {error.cause}") from None
        if not lines.is_complete:
            raise InputError(member.name, "the file is truncated before its first row")
        if size_bytes > LIMIT.most_bytes:
            raise InputError(member.name, f"is larger than the limit of {LIMIT.most_bytes:,} bytes")
        while header:
            yield (table := Table(lines, header))
            header = table.skip_to_next()


class _Lines(Iterator[str]):
    """The lines of a text, of which the last one is remembered."""

    def __init__(self, stream: TextIO, source: str) -> None:
        self.source, self.number, self.last = source, 0, "\n"
        self._lines = self._read(stream)

    def __next__(self) -> str:
        self.last = next(self._lines)
        return self.last

    @property
    def is_complete(self) -> bool:
        return self.last.endswith("\n")

    def _read(self, stream: TextIO) -> Iterator[str]:
        while line := stream.readline(MAX_LINE_CHARACTERS + 1):
            self.number += 1
            if len(line) > MAX_LINE_CHARACTERS:
                cause = f"line {self.number} has over {MAX_LINE_CHARACTERS:,} characters"
                raise _LineTooLongError(self.source, cause)
            line = (_PAGE_TAGS.sub("", line) if "<" in line else line).replace("\ufeff", "")
            *before, line = _TITLE.split(line) if "AERONET " in line else [line]
            yield from (part + "\n" for part in before)
            yield line


class Table:
    """The rows under one line of column names."""

    def __init__(self, lines: _Lines, header: Header) -> None:
        self.source, self.header, self._lines = lines.source, header, lines
        self.doubts: dict[str, InputError] = {}
        self._next_header: Header | None = None
        self._rows = self._read_rows()

    def blocks(self) -> Iterator[Block]:
        """Yield the data rows, leaving out empty ones."""
        date_orders = set[str]()
        while block := list(islice(self._rows, _BLOCK_ROWS)):
            line_numbers, cells = zip(*block, strict=True)
            columns = list(zip(*cells, strict=False))
            yield Block(self.source, self.header, line_numbers, columns, date_orders, self.doubts)

    def skip_to_next(self) -> Header | None:
        """Return the header of a table that is joined to this one."""
        for _ in self._rows:
            pass
        return self._next_header

    def _read_rows(self) -> Iterator[tuple[int, list[str]]]:
        width, is_dated = len(self.header.names), bool(self.header.dates)
        try:
            for row in csv.reader(self._lines, delimiter=self.header.separator):
                if not any(map(str.strip, row)) or row == ["```"]:
                    continue
                fits = len(row) >= width and not any(map(str.strip, row[width:]))
                # A spreadsheet pads the lines of a preamble to the width of the rows.
                if _is_data(row) or (fits and not is_dated and row[0] != self.header.names[0]):
                    if not fits:
                        raise self._explain_width(len(row))
                    yield self._lines.number, row
                else:
                    self._next_header = self._read_next_header()
                    return
        except csv.Error as error:
            cause = f"a quotation mark before line {self._lines.number} is never closed"
            raise InputError(self.source, cause) from error

    def _read_next_header(self) -> Header:
        first, number = self._lines.last, self._lines.number
        damage = InputError(
            self.source,
            f"the file is truncated or damaged: line {number} is neither a row nor the start of "
            f"another table: {first.strip()[:40]!r}",
        )

        if re.match(r"\W*\d+[:/.-][\d:/.-]*([^\w\n]+\d|\W*$)", first):  # a row that is cut short
            raise damage

        def without_rows(lines: Iterator[str]) -> Iterator[str]:
            for line in lines:
                if _is_data(line.split(self.header.separator)):
                    raise damage
                yield line

        try:
            header = read_header(without_rows(chain([first], self._lines)), self.source)
        except WrongProductError:
            if first.lstrip('" ').upper().startswith("AERONET") and self._lines.is_complete:
                raise  # an empty reply has been joined
            raise damage from None
        is_repeat = header.keys == self.header.keys and not header.preamble
        return replace(header, preamble=self.header.preamble) if is_repeat else header

    def _explain_width(self, cell_count: int) -> InputError:
        width = len(self.header.names)
        number = self._lines.number
        finding = f"line {number} has {cell_count} cells where there are {width} columns"
        if cell_count < width and not next(self._lines, "").strip():
            return InputError(self.source, f"the file is truncated: {finding}; fetch it again")
        return InputError(self.source, f"the file is damaged: {finding}")


def _is_data(row: list[str]) -> bool:
    """Tell a row from a line of a preamble, which has hardly any numbers."""
    return next(islice(filter(_NUMBERS.fullmatch, row), 2, None), None) is not None


class _LineTooLongError(InputError):
    pass
