"""The first screen: whether it worked, and how good it is."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from tropomi_aot.core.spelling import counted
from tropomi_aot.report.contents import Contents
from tropomi_aot.report.page import Block, Column, OfProtocol, Paragraph, SortableTable
from tropomi_aot.report.sections.aeronet import describe_tolerance, explain
from tropomi_aot.report.shared_matchups import CONSTANT, Shared, shared_scores
from tropomi_aot.validation.aeronet.differences import verdict
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol, ValidationSettings
from tropomi_aot.validation.agreement import KNMI_REQUIREMENT, SSA_LIMITS

_WHO, _GOOD = Column("algorithm", "Retrieval"), Column("usable", "Good pixels", ",.0f")
_PUBLISHED_SHARES = {KNMI_REQUIREMENT: "gcos_threshold", SSA_LIMITS["0_03"]: "0_03"}


def headline(contents: Contents) -> dict[str, str]:
    """Return the period, the region, the coverage and the failures."""
    days, orbits, remarks, _ = contents.coverage
    gridded = days.loc[days["gridded"] > 0, "day"].nunique()
    period_days, kinds = (contents.end - contents.start).days + 1, remarks["kind"].value_counts()
    facts = {
        "Region": contents.region_in_words,
        "Days gridded": f"{gridded:,} of {period_days:,}",
        "Orbits done": f"{orbits['done']:,} of {sum(orbits.values()):,}",
        "Orbits failed": f"{orbits['failed']:,}",
        "Warnings": f"{kinds.get('warning', 0):,}",
    }
    if (others := kinds.get("failure", 0) - orbits["failed"]) > 0:
        facts["Other failures"] = f"{others:,}"
    if contents.aeronet:
        tables = (own.matchups[["station", "orbit"]] for own in contents.aeronet.values())
        overpasses = pd.concat(table.drop_duplicates() for table in tables).drop_duplicates()
        stations = counted(overpasses["station"].nunique(), "station")
        facts["Overpasses matched"] = f"{len(overpasses):,} at {stations}"
    return facts


def score_blocks(contents: Contents, shared: Sequence[Shared]) -> list[Block]:
    """Return a table for each protocol, or without match-ups one of the pixels."""
    yields, settings = contents.coverage.yields, contents.validation_settings
    blocks: list[Block] = [
        OfProtocol(n, _scores(contents, one, shared[n], settings))
        for n, one in enumerate(contents.protocols)
        if settings
    ]
    if not blocks:
        unmatched = "no AERONET measurement matched a usable pixel"
        why = unmatched if settings else "the campaign file has no section 'validation'"
        caption = f"No scores: {why}."
        counts = (Column(name, f"Pixels {name}", ",.0f") for name in ("seen", "retrieved"))
        blocks.append(SortableTable(caption, [_WHO, *counts, _GOOD], yields))
    reasons = yields[yields["reason"] != ""].groupby("reason")["algorithm"].agg(", ".join)
    return blocks + [Paragraph(f"{names}: {reason}.") for reason, names in reasons.items()]


def _verdict(contents: Contents, protocol: Protocol, rmse: dict[str, float]) -> list[Block]:
    """Say which algorithm is best, and why a constant leads if it does."""
    said = []
    if contents.differences is not None and len(contents.algorithms) > 1:
        said.append(verdict(of_protocol(contents.differences, protocol)))
    if rmse and min(rmse, key=rmse.__getitem__) == CONSTANT:
        said.append(
            f"A constant leads, since AERONET varies by only {rmse[CONSTANT]:.3f} at a station."
        )
    return [Paragraph(" ".join(said))] if said else []


def _scores(
    contents: Contents, protocol: Protocol, shared: Shared, settings: ValidationSettings
) -> list[Block]:
    tolerance = settings.tolerance_of(protocol)
    scores = shared_scores(shared, tolerance, settings)
    rows, rmse = [], {name: one["rmse"] for name, one in scores.items() if "rmse" in one}
    for name, usable in contents.coverage.yields[["algorithm", "usable"]].to_numpy():
        own = len(contents.pooled(name, protocol)) if name in scores else 0
        rows.append({"algorithm": name, "usable": usable, "n": own, **scores.pop(name, {})})
    rows += [{"algorithm": name, **constant} for name, constant in scores.items()]
    every = (of_protocol(own.matchups, protocol) for own in contents.aeronet.values())
    has_high_stations = sum(map(len, every)) > sum(row.get("n", 0) for row in rows)
    published = list(_published(contents, protocol, settings))
    columns = [
        _WHO,
        Column("share_within_tolerance", f"Within {describe_tolerance(tolerance)}", ".0%"),
        Column("bias", "Bias", "+z.3f"),
        Column("rmse", "RMSE", ".3f"),
        Column("r", "R", ".2f"),
        Column("slope", "Slope", ".2f"),
        *[Column("shared", "Shared match-ups", ",.0f")] * (len(contents.algorithms) > 1),
        Column("n", "All match-ups", ",.0f"),
        _GOOD,
    ]
    caption = (
        f"{protocol.quantity.upper()} against AERONET by the protocol {protocol.name}"
        + ", on the match-ups that the algorithms share" * (len(contents.algorithms) > 1)
        + f". {explain(protocol)} The constant is each station's median; "
        + "few overpasses flatter it."
        + " Stations far above or below their pixels are left out." * has_high_stations
        + " Published figures are of other places and years." * bool(published)
    )
    table = SortableTable(caption, columns, pd.DataFrame(rows + published))
    return [*_verdict(contents, protocol, rmse), table]


def _published(
    contents: Contents, protocol: Protocol, settings: ValidationSettings
) -> Iterator[dict[Any, Any]]:
    rows = contents.published_for(protocol)
    if share := _PUBLISHED_SHARES.get(settings.tolerance_of(protocol)):
        rows = rows.assign(share_within_tolerance=rows[f"share_within_{share}"])
    for row in rows[rows["scope"] != "station"].to_dict("records"):
        yield row | {"algorithm": f"Published: {row['product']} (Torres et al. 2020)"}
    if len(stations := rows[rows["scope"] == "station"]):
        name = f"Published: KNMI (de Graaf 2022), median of {len(stations)} stations"
        yield {**stations.select_dtypes(float).dropna(axis=1).median().to_dict(), "algorithm": name}
