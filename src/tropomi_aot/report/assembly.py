"""The report as a whole."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tropomi_aot.report.contents import Contents
from tropomi_aot.report.page import Block, Download, OfProtocol, Page, Section, SortableTable
from tropomi_aot.report.sections.aeronet import aeronet_section
from tropomi_aot.report.sections.comparisons import comparisons_section
from tropomi_aot.report.sections.coverage import coverage_section
from tropomi_aot.report.sections.errors import errors_section
from tropomi_aot.report.sections.explorer import explorer, map_files
from tropomi_aot.report.sections.instrument import instrument_section
from tropomi_aot.report.sections.learned import learned_section
from tropomi_aot.report.sections.provenance import provenance_section
from tropomi_aot.report.sections.series import series_section
from tropomi_aot.report.sections.smoke import smoke_section
from tropomi_aot.report.sections.stations import matched_stations, station_plate
from tropomi_aot.report.sections.summary import headline, score_blocks
from tropomi_aot.report.sections.trends import trends_section
from tropomi_aot.report.shared_matchups import shared_matchups


def assemble(contents: Contents) -> Page:
    """Lay everything out. What is large is made only while the page is written."""
    last = "" if contents.start == contents.end else f" to {contents.end}"
    plural = "s" if len(contents.algorithms) > 1 else ""
    shared = [shared_matchups(contents, protocol) for protocol in contents.protocols]
    stations, scores = matched_stations(contents), score_blocks(contents, shared)
    return Page(
        title=f"{contents.instrument} aerosol, {contents.start}{last}",
        subtitle=f"Retrieved by tropomi-aot with the algorithm{plural} "
        f"{', '.join(contents.algorithms)}. This is not an official product.",
        simulated=contents.simulated,
        headline=headline(contents),
        scores=scores,
        explorer=explorer(contents, stations),
        sections=[
            Section("map", "Map", [station_plate(contents, stations)] if len(stations) else []),
            errors_section(contents, shared),
            aeronet_section(contents),
            *([learned_section(contents)] if contents.learnt else []),
            series_section(contents),
            trends_section(contents),
            *([smoke_section(contents)] if contents.smoke else []),
            comparisons_section(contents),
            *([instrument_section(contents, contents.stability)] if contents.stability else []),
            coverage_section(contents),
            provenance_section(contents),
        ],
        downloads=_downloads(contents, scores),
    )


def _downloads(contents: Contents, scores: Sequence[Block]) -> Iterator[Download]:
    tables = []
    for block in scores:
        of_protocol = {}
        if isinstance(block, OfProtocol):
            protocol, block = contents.protocols[block.number], block.blocks[-1]
            of_protocol = {"protocol": protocol.name, "quantity": protocol.quantity}
        if isinstance(block, SortableTable):
            rows = block.frame.reindex(columns=[column.name for column in block.columns])
            tables.append(rows.assign(**of_protocol, simulated=contents.simulated))
    yield Download("tables/scores.csv", pd.concat(tables))
    yield from map_files(contents)
