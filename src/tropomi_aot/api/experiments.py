"""A campaign's own protocols, statistics and gridding, for products in memory."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from tropomi_aot.campaign.learning import Correction
from tropomi_aot.campaign.model.stored_config import read_stored_config
from tropomi_aot.config.model import Config, settings_only
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.products.level3_file import tiles_of, write_grid
from tropomi_aot.io.products.stored_table import read_table
from tropomi_aot.io.reference.aeronet.source import read_source
from tropomi_aot.io.reference.published import read_station_lists
from tropomi_aot.level3.dataset import blank_dataset, daily_layout, global_attributes
from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.gridding import Gridder
from tropomi_aot.level3.spans import Span
from tropomi_aot.retrieval.registry import record_in
from tropomi_aot.scene.granules import each_pixel_once, with_neighbours
from tropomi_aot.validation.aeronet.matchups import (
    join_matchups,
    match_orbit,
    needed_period,
    overpass,
)
from tropomi_aot.validation.aeronet.settings import ValidationSettings
from tropomi_aot.validation.aeronet.statistics import compute_statistics, compute_strata

_Path = str | PathLike[str]
_Products = xr.Dataset | Iterable[xr.Dataset]
_Settings = Mapping[str, Any] | None


def match(products: _Products, aeronet: _Path, settings: _Settings = None) -> pd.DataFrame:
    """Pair products with AERONET's measurements, as a campaign does.

    Parameters
    ----------
    products
        One or several, from `open_product` or `retrieve`.
    aeronet
        A campaign's folder, for its measurements and its protocols; or AERONET's files.
    settings
        Keys of the section `validation` that are to differ.

    Returns
    -------
    pandas.DataFrame
        The rows and columns of matchups.csv; see docs/validation.md.

    Examples
    --------
    >>> matchups = tropomi_aot.match(product, "work", {"protocols": ["nasa"]})
    """
    path = Path(aeronet)
    is_campaign = (path / layout.CONFIG).exists()
    if is_campaign and not (path / layout.STATIONS).exists():
        raise InputError(path, "has no AERONET data; give their files, or run it with `validation`")
    validation, tables = _validation(path if is_campaign else None, settings), []
    rows = None if is_campaign else read_source(path)[0]
    for product, near in with_neighbours(sorted(_checked(products), key=_in_order)):
        matcher = _unseen(product, path).match if "model_checksum" in product.attrs else match_orbit
        if period := needed_period(product, validation):
            some = read_table(path / layout.STATIONS, "stations", period) if rows is None else rows
            whole, own = overpass(product, near, some[some["time"].between(*period)])
            tables.append(matcher(whole, own, validation))
    return join_matchups(tables)


def _unseen(product: xr.Dataset, workdir: Path) -> Correction:
    """Return the correction that made a product, which knows where it may be scored."""
    name = product.attrs["algorithm"]
    config = read_stored_config(workdir) if (workdir / layout.CONFIG).exists() else None
    if config and name in config.corrections:
        correction = Correction(workdir, config, name)
        if correction.checksum == product.attrs["model_checksum"]:
            return correction
    cause = f"lacks the model of {name}, which must not be scored where it has learnt"
    raise InputError(workdir, f"{cause}; give the folder of the product's campaign")


def score(
    matchups: pd.DataFrame,
    workdir: _Path | None = None,
    settings: _Settings = None,
    *,
    strata: bool = False,
) -> pd.DataFrame:
    """Compute the statistics of match-ups, as a campaign does.

    Parameters
    ----------
    matchups
        From `match`, or any rows of a matchups.csv.
    workdir
        The campaign whose settings are to hold; by default, the default ones.
    settings
        Keys of the section `validation` that are to differ.
    strata
        Whether to score by year, season, surface and so on, and not by station and aerosol type.

    Returns
    -------
    pandas.DataFrame
        The rows and columns of statistics.csv, or of strata.csv; see docs/validation.md.

    Examples
    --------
    >>> tropomi_aot.score(matchups[matchups["solar_zenith_deg"] < 60]).query("scope == 'all'")
    """
    validation = _validation(workdir, settings)
    try:
        if strata:
            return compute_strata(matchups, validation)
        return compute_statistics(matchups, validation, read_station_lists())
    except (KeyError, AttributeError) as error:
        raise InputError("matchups", f"is no table from `match`: {error}") from error


def grid(
    products: _Products, workdir: _Path | None = None, settings: _Settings = None
) -> xr.Dataset:
    """Average products on the global grid, as a campaign does with those of a day.

    Parameters
    ----------
    products
        One or several of one algorithm, from `open_product` or `retrieve`.
    workdir
        The campaign whose settings are to hold; by default, the default ones.
    settings
        Keys of the section `level3` that are to differ.

    Returns
    -------
    xarray.Dataset
        The variables of a daily grid, on the axes (time, wavelength in nm, latitude, longitude);
        see docs/level3.md. Its one time is the day of the first product.

    Examples
    --------
    >>> tropomi_aot.grid(product, settings={"resolution_deg": 0.25})["aerosol_optical_thickness"]
    """
    level3, every = _config(workdir, "level3", settings).level3, _checked(products)
    if len(names := {str(one.attrs["algorithm"]) for one in every}) != 1:
        raise InputError("products", f"should be of one algorithm, not of {len(names)}")
    cells = Grid.with_resolution(level3.resolution_deg)
    held = daily_layout(record_in(every[0].attrs).quantities)
    gridder = Gridder(cells, level3.qa_threshold, list(held))
    for product in each_pixel_once(sorted(every, key=_in_order)):
        gridder.add(product)
    times = every[0]["time"].to_series().dropna()
    span = Span.day(times.median().date() if len(times) else pd.Timestamp(0).date())
    simulated = any(one.attrs["simulated"] for one in every)
    attributes = global_attributes(
        "gridded", names.pop(), every[0].attrs["instrument"], simulated=simulated
    )
    with TemporaryDirectory(prefix="tropomi-aot-") as folder:
        blank = blank_dataset(cells, [span], held).assign_attrs(attributes)
        write_grid(path := Path(folder) / "grid.nc", blank, tiles_of(cells, gridder.moments))
        return xr.load_dataset(path)


def _config(workdir: _Path | None, key: str, settings: _Settings, **base: Any) -> Config:
    stored = getattr(read_stored_config(Path(workdir)), key) if workdir else None
    return settings_only(
        {key: base}, {key: stored.changed() if stored else {}}, {key: settings or {}}
    )


def _validation(workdir: _Path | None, settings: _Settings) -> ValidationSettings:
    return _config(workdir, "validation", settings, aeronet=".").validation or ValidationSettings()


def _in_order(product: xr.Dataset) -> tuple[str, str, int]:
    return product.attrs["algorithm"], product.attrs.get("instrument", ""), product.attrs["orbit"]


def _checked(products: _Products) -> list[xr.Dataset]:
    """Return the products in the form that the stages read."""
    every = [products] if isinstance(products, xr.Dataset | str | PathLike) else list(products)
    for one in every:
        is_product = isinstance(one, xr.Dataset) and {"delta_time", "qa_value"} <= {*one}
        if not is_product or not {"orbit", "algorithm", "simulated"} <= {*one.attrs}:
            raise InputError("products", "should come from `open_product` or `retrieve`")
        if not {*PIXEL, "wavelength"} <= {*one.dims}:
            raise InputError(
                "products", "have lost an axis; select by lists, as in isel(scanline=[0])"
            )
    return [one.rename(delta_time="time") for one in every]
