"""The parts of which the report is built. `site.py` turns them into files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from tropomi_aot.report.charts import Chart


@dataclass(frozen=True)
class Paragraph:
    """Plain text."""

    text: str


@dataclass(frozen=True)
class Listing:
    """Text whose lines are kept."""

    text: str


@dataclass(frozen=True)
class Links:
    """Files beside the report: their addresses by their names."""

    addresses: Mapping[str, str]


class Column(NamedTuple):
    """A column of a data frame, as shown. Without a format for numbers, it holds text."""

    name: str
    heading: str
    number_format: str | None = None
    published: bool = False
    leads: tuple[str, ...] = ()
    """Its cells are links to the map, at these values of their rows, unless `is_link` is false."""
    saved_as: str = ""
    """Its heading in a saved file, if the one shown needs its neighbours."""


ALGORITHM = Column("algorithm", "Algorithm")
STATION = Column("station", "Station", leads=("station", "algorithm"))


class Cell(NamedTuple):
    """What a table shows, and what it sorts by."""

    text: str
    sort_key: float | None = None
    interval: str = ""
    ends: Mapping[str, float] = {}
    """Of the interval, as attributes of HTML."""
    lead: Mapping[str, str] = {}


@dataclass(frozen=True)
class SortableTable:
    """A sortable table. Columns NAME_low and NAME_high are shown as an interval under NAME."""

    caption: str
    columns: Sequence[Column]
    frame: pd.DataFrame
    algorithm: str = ""
    """It is shown only while this one is chosen."""

    @property
    def algorithm_column(self) -> int:
        """The number from 1 of the column that names each row's algorithm, or 0."""
        return next((n for n, one in enumerate(self.columns, 1) if one.name == "algorithm"), 0)

    @property
    def rows(self) -> list[list[Cell]]:
        """The formatted cells."""
        records = self.frame.to_dict("records")
        return [[_cell(record, column) for column in self.columns] for record in records]


@dataclass(frozen=True)
class Heading:
    """The start of a part of a section."""

    text: str


@dataclass(frozen=True)
class Folded:
    """A collapsible group of blocks."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class OfProtocol:
    """Blocks that are shown only while the protocol of this number is chosen."""

    number: int
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Choice:
    """A control that chooses among the sheets of a plate, by their numbers."""

    name: str
    label: str
    options: Sequence[str]


@dataclass(frozen=True)
class Download:
    """A file that the report writes beside itself, such as a figure for a paper."""

    address: str
    content: bytes | pd.DataFrame


@dataclass(frozen=True)
class Picture:
    """A `Download` that the page shows while an algorithm is chosen, and what it says in words."""

    address: str
    text: str
    algorithm: str


Sheet = Sequence[Chart | Picture | SortableTable | Paragraph | Download]


@dataclass(frozen=True)
class Plate:
    """A panel of charts and tables, loaded on demand. Its controls choose one of its sheets."""

    name: str
    caption: str
    sheets: Iterable[tuple[tuple[int, ...], Sheet]]
    """One for each combination of the numbers that are chosen. They are made one by one."""
    chosen_by: Sequence[str] = ()
    """The names of the controls."""


Block = Paragraph | Listing | Links | Plate | SortableTable | Heading | Folded | OfProtocol | Choice


@dataclass(frozen=True)
class Section:
    """One view of the page, which the navigation links to."""

    name: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Explorer:
    """The map, and the controls that all views share."""

    catalogue: Mapping[str, Any]
    """What map.js needs to know."""
    spans: Mapping[str, Mapping[str, str]]
    """The labels of what `Day` offers, by their group and their value."""
    data: Iterable[tuple[str, Any]]
    """What it loads on demand, by name."""


@dataclass(frozen=True)
class Page:
    """The whole report."""

    title: str
    subtitle: str
    simulated: bool
    headline: Mapping[str, str]
    """A few facts for the top of the page, by what they tell."""
    scores: Sequence[Block]
    explorer: Explorer
    sections: Sequence[Section] = field(default_factory=list)
    """The first is the map's."""
    downloads: Iterable[Download] = ()


def _cell(record: Mapping[Any, Any], column: Column) -> Cell:
    value = record.get(column.name)
    if value is None or pd.isna(value):
        return Cell("")
    if column.number_format is None:
        keys = column.leads if record.get("is_link", True) else ()
        return Cell(str(value), lead={key: str(record[key]) for key in keys})
    given = {f"data-{end}": record.get(f"{column.name}_{end}") for end in ("low", "high")}
    ends = {name: float(end) for name, end in given.items() if end is not None and pd.notna(end)}
    interval = " to ".join(format(end, column.number_format) for end in ends.values())
    return Cell(format(value, column.number_format), float(value), interval, ends)
