"""The comparisons with the official product and with other satellites."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.quantities import ABSORPTION, OPTICAL_THICKNESS
from tropomi_aot.level3.regions import GLOBAL
from tropomi_aot.report.charts import Chart, agreement, month_middles, points, time_range
from tropomi_aot.report.contents import ComparisonResults, Contents, side_by_side
from tropomi_aot.report.layers import Field, Scale, scale_for
from tropomi_aot.report.page import (
    ALGORITHM,
    Block,
    Column,
    Folded,
    Heading,
    Links,
    Paragraph,
    Plate,
    Section,
    SortableTable,
)
from tropomi_aot.report.style import SHORT_NAMES, SIGNED_COLOURS, at_wavelength, in_words, look_of
from tropomi_aot.validation.aeronet.statistics import ALL
from tropomi_aot.validation.frames import TYPE_LABELS
from tropomi_aot.validation.satellites.pairings import PAIRINGS, Pairing
from tropomi_aot.validation.satellites.settings import SOURCE_TITLES, Source

_LOADS = [
    p for p in PAIRINGS if p.basis == "grid" and p.quantity in (OPTICAL_THICKNESS, ABSORPTION)
]
_SHORT_TITLES = {"official": "Official", "viirs": "VIIRS", "omaeruv": "OMI"}
_WHAT = (
    Column("quantity", "Quantity"),
    Column("our_wavelength_nm", "nm", ".0f"),
    Column("basis", "Per"),
)
_SCORES = (
    Column("n", "Pairs", ",d"),
    Column("only_ours", "Only ours", ",d"),
    Column("only_theirs", "Only theirs", ",d"),
    Column("our_mean", "Our mean", ".3f"),
    Column("their_mean", "Their mean", ".3f"),
    Column("bias", "Bias", "+z.3f"),
    Column("rmse", "RMSE", ".3f"),
    Column("r", "R", ".2f"),
    Column("slope", "Slope", ".2f"),
    Column("offset", "Offset", "+z.3f"),
    Column("share_within_tolerance", "Agree", ".0%"),
)


def comparisons_section(contents: Contents) -> Section:
    """Show each product that has files, and say how to add those that have none."""
    blocks: list[Block] = []
    for source, title in SOURCE_TITLES.items():
        every = contents.comparisons.items()
        results = {name: own for name, own in every if (own.statistics["source"] == source).any()}
        blocks.append(Heading(title))
        if results:
            blocks += _source_blocks(source, results, contents)
        else:
            blocks.append(Paragraph(_why_absent(source, contents)))
    if contents.comparisons:
        blocks.insert(0, Paragraph("The map has both sides' means, and their difference."))
        blocks.append(Links(contents.files["comparisons"]))
    return Section("others", "Other products", blocks)


def _why_absent(source: Source, contents: Contents) -> str:
    if getattr(contents.comparison_settings, source):
        return f"Nothing was compared: comparison.{source} gave no data for the finished days."
    value = "download" if source == "official" else "a folder of its files"
    return f"Not compared. Set comparison.{source} to {value}, and run again."


def _source_blocks(
    source: Source, results: dict[str, ComparisonResults], contents: Contents
) -> list[Block]:
    pairings = [pairing for pairing in PAIRINGS if pairing.source == source]
    gridded = [pairing for pairing in pairings if pairing.basis == "grid"]
    by_pixel = [one for one in pairings if one.basis == "pixel" and one.our_nm in (388, 494)]
    loads = [one for one in _LOADS if one.source == source]
    cells = f"daily {contents.comparison_settings.resolution_for(source):g}° cells"

    theirs = _SHORT_TITLES[source]

    def plate(name: str, caption: str, draw: Any, *details: object) -> Plate:
        charts = [
            replace(chart, algorithm=algorithm, title=f"{chart.title}: {algorithm} and {theirs}")
            for algorithm, own in results.items()
            for chart in draw(own, *details)
        ]
        return Plate(f"{source}-{name}", caption, [((), charts)])

    summary, by_region_and_type = _tables(source, results)
    blocks: list[Block] = [summary]
    if len(dense := by_pixel or gridded) > 1:
        what = "single pixels" if by_pixel else cells
        caption = f"The density of a random sample of {what}, on a logarithmic scale."
        blocks.append(plate("density", caption, _densities, dense))
    caption = f"A sample of the {cells} by region, coloured by our aerosol type."
    blocks.append(plate("regions", caption, _by_region, gridded[0]))
    if any(own.monthly["month"].nunique() > 1 for own in results.values()):
        caption = "Monthly means and standard deviations of the paired cells."
        blocks.append(plate("monthly", caption, _monthly_series, loads, contents))
    return [*blocks, Folded("By region and aerosol type", [by_region_and_type])]


def _tables(
    source: Source, results: dict[str, ComparisonResults]
) -> tuple[SortableTable, SortableTable]:
    rows = side_by_side(results, lambda own: own.statistics.assign(place=own.statistics.index))
    rows = rows[rows["source"] == source]
    overall = (rows["region"] == GLOBAL.name) & (rows["aerosol_type"] == ALL)
    what = ["basis", "quantity", "our_wavelength_nm", "region", "aerosol_type"]
    rows = rows.assign(
        place=rows.groupby(what, sort=False, dropna=False).ngroup(),  # algorithms stay together
        quantity=rows["quantity"].map(SHORT_NAMES),
        basis=rows["basis"].replace("grid", "cell"),
        aerosol_type=rows["aerosol_type"].map(in_words),
    )
    caption = (
        f"Ours minus {_SHORT_TITLES[source]}. AOT agrees within 0.1 or 25%, and SSA within 0.03."
    )
    if source == "viirs":
        caption += " VIIRS is at 550 nm, and is not carried to our wavelength."
    where = [Column("region", "Region"), Column("aerosol_type", "Type")]
    summary = rows[overall].sort_values("place", kind="stable")
    details = rows[~overall].sort_values("place", kind="stable")
    return (
        SortableTable(caption, [_WHAT[0], ALGORITHM, *_WHAT[1:], *_SCORES], summary),
        SortableTable(
            f"By region and type for {_SHORT_TITLES[source]}.",
            [where[0], ALGORITHM, where[1], *_WHAT, *_SCORES],
            details,
        ),
    )


def _of(table: pd.DataFrame, pairing: Pairing) -> pd.DataFrame:
    """Return a pairing's rows of statistics, for all aerosol types together."""
    return table[
        (table["source"] == pairing.source)
        & (table["basis"] == pairing.basis)
        & (table["quantity"] == pairing.quantity.name)
        & (table["our_wavelength_nm"].fillna(0) == (pairing.our_nm or 0))
        & (table["aerosol_type"] == ALL)
    ]


def _digest(results: ComparisonResults, pairing: Pairing, role: str) -> pd.DataFrame:
    digest = results.digest
    return digest[(digest["pairing"] == pairing.name) & (digest["role"] == role)]


def _our_name(pairing: Pairing) -> str:
    return f"Our {at_wavelength(pairing.quantity.name, pairing.our_nm)}"


def _their_name(pairing: Pairing) -> str:
    quantity = at_wavelength(pairing.quantity.name, pairing.their_nm)
    return f"{_SHORT_TITLES[pairing.source]} {quantity}"


def comparison_layers(contents: Contents) -> tuple[dict[str, Any], dict[str, dict[str, Field]]]:
    """Return the map's layers of means over the paired days, and by algorithm their fields."""
    layers, fields = {}, {name: dict[str, Field]() for name in contents.comparisons}
    for number, pairing in enumerate(_LOADS):
        grid = Grid.with_resolution(contents.comparison_settings.resolution_for(pairing.source))
        means = {n: _digest(own, pairing, "mean") for n, own in contents.comparisons.items()}
        if (every := pd.concat(means) if means else pd.DataFrame()).empty:
            continue
        scale = scale_for(pairing.quantity.name, every[["ours", "theirs"]].to_numpy())
        limit = max(float((every["ours"] - every["theirs"]).abs().quantile(0.98)), 1e-3)
        signed, theirs = Scale(SIGNED_COLOURS, -limit, limit), _their_name(pairing)
        for side, label, own_scale in (
            ("ours", f"{_our_name(pairing)}, where {_SHORT_TITLES[pairing.source]} has one", scale),
            ("theirs", theirs, scale),
            ("difference", f"Ours minus {theirs}", signed),
        ):
            key = f"{side}_{number}"
            layers[key] = {"label": label, "finest": "others", **own_scale._asdict()}
            layers[key]["algorithms"] = list(means)
            for algorithm, rows in means.items():
                fields[algorithm][key] = _as_field(rows, side, grid)
    return layers, fields


def _as_field(means: pd.DataFrame, side: str, grid: Grid) -> Field:
    values = np.full((grid.rows, grid.columns), np.nan, np.float32)
    cells = grid.cell_of(means["latitude"].to_numpy(), means["longitude"].to_numpy())
    values.flat[cells] = means.assign(difference=means["ours"] - means["theirs"])[side].to_numpy()
    return Field(values, -90, -180, 180 / grid.rows).cropped()


def _densities(results: ComparisonResults, pairings: Sequence[Pairing]) -> list[Chart]:
    return [_pairs(results, pairing, GLOBAL.name, as_density=True) for pairing in pairings]


def _regions(results: ComparisonResults, pairing: Pairing) -> list[str]:
    rows = _of(results.statistics, pairing)
    return rows.loc[rows["n"] > 0, "region"].tolist() or [GLOBAL.name]


def _by_region(results: ComparisonResults, pairing: Pairing) -> list[Chart]:
    return [_pairs(results, pairing, name, as_density=False) for name in _regions(results, pairing)]


def _pairs(results: ComparisonResults, pairing: Pairing, region: str, *, as_density: bool) -> Chart:
    sample, rows = _digest(results, pairing, "sample"), _of(results.statistics, pairing)
    sample = sample[sample["region"] == region]
    pairs = pd.DataFrame({"x": sample["theirs"], "y": sample["ours"]})
    if not as_density:
        pairs["aerosol_type"] = sample["aerosol_type"].map(dict(enumerate(TYPE_LABELS)))
    scores: Mapping[Any, Any] = next(iter(rows[rows["region"] == region].to_dict("records")), {})
    what = f"by {pairing.basis.replace('grid', 'cell')}" if as_density else f"by type, {region}"
    title = f"{at_wavelength(pairing.quantity.name, pairing.our_nm)} {what}"
    chart = Chart(title, _their_name(pairing), _our_name(pairing))
    return agreement(chart, pairs, pairing.tolerance, scores)


def _monthly_series(
    results: ComparisonResults, pairings: Sequence[Pairing], contents: Contents
) -> Iterator[Chart]:
    period = time_range(contents.start, contents.end)
    for region, pairing in ((r, one) for r in _regions(results, pairings[0]) for one in pairings):
        rows = _of(results.monthly, pairing)
        rows = rows[rows["region"] == region]
        middles = month_middles(rows["month"], contents.start, contents.end)
        sides = {"our": "Ours", "their": _SHORT_TITLES[pairing.source]}
        traces = [
            points(
                name,
                middles,
                rows[f"{side}_mean"],
                **look_of(side, list(sides)),
                spread=rows[f"{side}_spread"],
                mode="lines+markers",
            )
            for side, name in sides.items()
        ]
        title = f"Monthly {at_wavelength(pairing.quantity.name, pairing.our_nm)}, {region}"
        yield Chart(title, "", SHORT_NAMES[pairing.quantity.name], traces, period)
