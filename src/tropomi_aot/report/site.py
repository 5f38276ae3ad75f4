"""A page as the files of a folder that opens from disk, with no server and no network.

A browser lets such a page load scripts but not fetch data. So each piece of data is a script that
hands itself to report.js.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from tropomi_aot.report.charts import Chart
from tropomi_aot.report.layers import data_script
from tropomi_aot.report.page import (
    Block,
    Download,
    Folded,
    OfProtocol,
    Page,
    Plate,
    Sheet,
    SortableTable,
)

ENTRY = "index.html"
_SCRIPTS = ("state.js", "report.js", "charts.js", "tables.js", "fields.js", "map.js")
_MOST_ROWS_IN_PAGE = 200


def site_files(page: Page) -> Iterator[Download]:
    """Yield every file, with the entry last. Every text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tropomi_aot.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["numbered"] = enumerate
    blocks: Any = environment.get_template("blocks.html").module
    sections = [
        replace(one, blocks=_without_long_tables(one.blocks, one.name)) for one in page.sections
    ]
    addresses = []
    for file in _data_files(page, (b for one in sections for b in one.blocks), blocks.show):
        addresses.append(file.address)
        yield file
    yield from _assets()
    text = environment.get_template(ENTRY).render(
        page=replace(page, sections=sections),
        downloads=sorted(address for address in addresses if not address.startswith("data/")),
        scripts=("plotly.min.js", *_SCRIPTS),
    )
    yield Download(ENTRY, text.encode(errors="replace"))


def _without_long_tables(blocks: Iterable[Block], name: str) -> list[Block]:
    """Move the long tables out of the page, so that it opens quickly however long the campaign."""
    kept = []
    for number, block in enumerate(blocks):
        if isinstance(block, Folded | OfProtocol):
            block = replace(block, blocks=_without_long_tables(block.blocks, f"{name}-{number}"))
        elif isinstance(block, SortableTable) and len(block.frame) > _MOST_ROWS_IN_PAGE:
            block = Plate(f"{name}-{number}", "", [((), [block])])
        kept.append(block)
    return kept


def _data_files(page: Page, blocks: Iterable[Block], show: Any) -> Iterator[Download]:
    yield from page.downloads
    yield from (_data_file(*piece) for piece in page.explorer.data)
    for plate in _plates(blocks):
        for numbers, sheet in plate.sheets:
            yield from (part for part in sheet if isinstance(part, Download))
            name = "_".join(map(str, numbers)) or "all"
            yield _data_file(f"{plate.name}/{name}", _described(sheet, show))


def _data_file(name: str, content: Any) -> Download:
    return Download(f"data/{name}.js", data_script(name, content))


def _plates(blocks: Iterable[Block]) -> Iterator[Plate]:
    for block in blocks:
        if isinstance(block, Folded | OfProtocol):
            yield from _plates(block.blocks)
        elif isinstance(block, Plate):
            yield block


def _described(sheet: Sheet, show: Any) -> dict[str, Any]:
    return {
        "charts": [vars(part) for part in sheet if isinstance(part, Chart)],
        "html": "".join(show(part) for part in sheet if not isinstance(part, Chart | Download)),
        "files": [part.address for part in sheet if isinstance(part, Download)],
    }


def _assets() -> Iterator[Download]:
    plotly = find_spec("plotly")  # which is not imported, as that takes long
    assert plotly is not None
    library = Path(str(plotly.origin)).parent / "package_data" / "plotly.min.js"
    yield Download(f"assets/{library.name}", library.read_bytes())
    for name in _SCRIPTS:
        script = files("tropomi_aot.report") / "scripts" / name
        yield Download(f"assets/{name}", script.read_bytes())
