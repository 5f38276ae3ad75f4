"""What the screening of clouds costs, and how our cloud test agrees with a cloud mask."""

import pandas as pd

from tropomi_aot.level3 import census
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.page import (
    ALGORITHM,
    STATION,
    Block,
    Column,
    Folded,
    Heading,
    Links,
    Paragraph,
    SortableTable,
)
from tropomi_aot.report.style import in_words
from tropomi_aot.validation.aeronet.sampling import HAZY_AOD
from tropomi_aot.validation.aeronet.station_days import MATCHED
from tropomi_aot.validation.aeronet.statistics import ALL

_SAMPLING_COLUMNS = (
    Column("protocol", "Protocol"),
    ALGORITHM,
    Column("overpasses", "Overpasses", ",.0f"),
    Column("matched_overpasses", "Matched", ",.0f"),
    Column("aeronet_mean_all", "Mean AOD, all", ".3f"),
    Column("aeronet_mean_matched", "Mean AOD, matched", ".3f"),
    Column("hazy_days", "Hazy days", ",.0f"),
    Column("share_of_hazy_days", "Hazy days matched", ".0%"),
)
_AGREEMENT_COLUMNS = (
    ALGORITHM,
    Column("pixels", "Pixels"),
    Column("clear", "Clear in the mask", ",.0f"),
    Column("clear_passed", "Clear, passed", ".1%"),
    Column("partly_cloudy", "Partly cloudy", ",.0f"),
    Column("partly_cloudy_passed", "Partly cloudy, passed", ".1%"),
    Column("overcast", "Overcast", ",.0f"),
    Column("overcast_passed", "Overcast, passed", ".1%"),
)


def screening_blocks(contents: Contents) -> list[Block]:
    """Return the part of the coverage that tells which skies the results lack."""
    return [*_reasons(contents), Heading("Screening"), *_sampling(contents), *_agreement(contents)]


def _reasons(contents: Contents) -> list[Block]:
    """List every station, also one without any match-up."""
    if not any(len(own.reasons) for own in contents.aeronet.values()):
        return []
    rows = side_by_side(contents.aeronet, lambda own: own.reasons)
    rows["protocol"] = rows["quantity"].str.upper() + ", " + rows["protocol"]
    days = rows.pivot_table("days", ["station", "protocol", "algorithm"], "reason", "sum", 0)
    reasons = [MATCHED, *days.sum().drop(MATCHED, errors="ignore").sort_values().index[::-1]]
    days = days.reindex(columns=reasons, fill_value=0).reset_index()
    days = days.sort_values(MATCHED, kind="stable")
    days["is_link"] = days[MATCHED] > 0
    station = STATION._replace(leads=(*STATION.leads, "protocol"))
    columns = [station, ALGORITHM, Column("protocol", "Protocol")]
    columns += [Column(name, in_words(name), ",.0f") for name in reasons]
    table = SortableTable("Each station's days, by what became of them.", columns, days)
    return [Heading("Why is there no match-up?"), table, Links(contents.files["reasons"])]


def _sampling(contents: Contents) -> list[Block]:
    if not any(len(table) for table in contents.sampling.values()):
        return []
    rows = side_by_side(contents.sampling, lambda table: table)
    rows = rows.sort_values(["protocol", "station"], kind="stable")
    rows["protocol"] += rows["aeronet_wavelength_nm"].map(", {} nm".format)
    caption = (
        "AERONET's mean at all overpasses at which it measured, and at those with a match-up, over "
        "all stations. Where the second is lower, our means lack haze. A station's day is hazy "
        f"above an AOD of {HAZY_AOD:g}."
    )
    columns, pooled = (STATION, *_SAMPLING_COLUMNS), rows["scope"] == ALL
    rows["is_link"] = rows["matched_overpasses"] > 0
    stations = SortableTable("What screening costs at each station.", columns, rows[~pooled])
    folded = Folded("Each station", [stations, Links(contents.files["sampling"])])
    return [SortableTable(caption, _SAMPLING_COLUMNS, rows[pooled]), folded]


def _agreement(contents: Contents) -> list[Block]:
    rows = []
    for algorithm, results in contents.level3.items():
        for group, title in census.GROUPS.items():
            row: dict[str, object] = {}
            for sky in census.MASK_CLASSES:
                count, passed = (results.pixel_counts[key] for key in census.keys_of(sky, group))
                row |= {sky: count, f"{sky}_passed": passed / count} if count else {}
            rows += [{"algorithm": algorithm, "pixels": title, **row}] if row else []
    if not rows:
        return [Paragraph("No scene had both a cloud mask and our own cloud test to compare.")]
    caption = (
        "The share of pixels that our own cloud test passes as clear, where a cloud mask exists "
        "too. It should pass the mask's clear pixels (a cloud fraction up to "
        f"{census.CLEAR_FRACTION:g}), but neither the partly cloudy nor the overcast ones (above "
        f"{census.OVERCAST_FRACTION:g}). The AOT is the retrieved one at 388 nm: if the share "
        "falls as it rises, the test takes haze for cloud."
    )
    table = pd.DataFrame(rows)
    by_algorithm = table.groupby("algorithm")
    return [SortableTable(caption, _AGREEMENT_COLUMNS, own, str(n)) for n, own in by_algorithm]
