"""The steps that compare a campaign's products with AERONET."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tropomi_aot.io.products.aer_ot import read_product
from tropomi_aot.io.products.provenance import Provenance
from tropomi_aot.io.products.stored_table import read_table, write_table
from tropomi_aot.io.reference.aeronet import find_files
from tropomi_aot.io.reference.aeronet.source import no_observations, read_source
from tropomi_aot.io.reference.published import read_station_lists
from tropomi_aot.validation.aeronet.matchups import (
    join_matchups,
    match_orbit,
    needed_period,
    needed_variables,
)
from tropomi_aot.validation.aeronet.settings import ValidationSettings
from tropomi_aot.validation.aeronet.statistics import compute_statistics


def read_aeronet(source: Path, output: Path, *, may_be_empty: bool = False) -> list[str]:
    """Store all observations of a file or folder, and return notes on what is left out."""
    is_empty = may_be_empty and not find_files(source)
    observations, notes = (no_observations(), []) if is_empty else read_source(source)
    provenance = Provenance.of([], {}, find_files(source))
    write_table(output, observations, "stations", **provenance.attributes)
    if unscreened := int((observations["level"] == 1.0).sum()):
        notes.append(
            f"{source}: {unscreened:,} measurements are level 1.0, which is not cloud-screened; "
            "they are matched only with min_aeronet_level: 1.0"
        )
    return notes


def match(
    products: Sequence[Path], stations: Path, settings: ValidationSettings, output: Path
) -> None:
    """Store the match-ups of one day's products."""
    matchups = join_matchups(_match_product(path, stations, settings) for path in products)
    provenance = Provenance.of([*products, stations], _described(settings))
    write_table(output, matchups, "matchups", **provenance.attributes)


def summarise(
    matchups: Sequence[Path],
    stations: Path,
    settings: ValidationSettings,
    matchups_csv: Path,
    statistics_csv: Path,
) -> None:
    """Write the match-ups of all days, and their statistics, as CSV."""
    table = join_matchups(read_table(path, "matchups") for path in matchups)
    statistics = compute_statistics(table, settings, read_station_lists())
    provenance = Provenance.of(matchups, _described(settings)).with_inputs_of(stations)
    provenance.write_beside(matchups_csv, table)
    provenance.write_beside(statistics_csv, statistics)


def _described(settings: ValidationSettings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(ValidationSettings.model_fields))


def _match_product(path: Path, stations: Path, settings: ValidationSettings) -> pd.DataFrame:
    product = read_product(path, needed_variables(settings))
    period = needed_period(product, settings)
    if period is None:
        return pd.DataFrame()
    return match_orbit(product, read_table(stations, "stations", period), settings)
