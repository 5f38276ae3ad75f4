"""Turning the rows of an AERONET file into times, places and spectra."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from tropomi_aot.core.arrays import Floats, Times
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.reference.aeronet import cells
from tropomi_aot.io.reference.aeronet import header as columns
from tropomi_aot.io.reference.aeronet.header import Header, Product
from tropomi_aot.io.reference.aeronet.table import Block, Table
from tropomi_aot.io.reference.aeronet.times import (
    check_against_sun,
    read_days_processed,
    read_times,
)
from tropomi_aot.validation.aeronet.settings import INVERSION_WAVELENGTHS_NM, Quantity

_CHANNEL_TOLERANCE_NM = 5
# Far above anything measured, and far below a value that has lost its decimal mark.
_MAX_AOD = 100.0
# A photometer may read a little below 0, and loses the Sun at about 7. Beyond lie fill values.
_MEASURABLE = -0.1, 9.9

_WHY_NOT_USABLE = {
    Product.DAILY: "holds daily averages, whose times are nominal; use 'All Points'",
    Product.MONTHLY: "holds monthly averages; use 'All Points'",
    Product.LUNAR: "holds measurements of the Moon, at night; use the direct-sun product",
    Product.SDA: "is the spectral deconvolution (SDA) product; use the AOD product",
    Product.SITE_LIST: "is a list of sites, without measurements",
    Product.OTHER: "is neither the direct-sun AOD product nor an inversion",
}


@dataclass(frozen=True)
class Sites:
    """The name and position in each of a block of rows."""

    name: NDArray[np.object_]
    latitude: Floats
    longitude: Floats
    elevation_m: Floats


@dataclass(frozen=True)
class Measurements:
    """A block of measurements of one quantity."""

    quantity: Quantity
    sites: Sites
    time: Times
    level: Floats
    day_processed: Floats
    by_wavelength_nm: dict[int, Floats]
    derived: bool
    """Whether the values are computed here from other columns."""


def why_not_usable(header: Header) -> str | None:
    """Say why a file cannot give match-ups, or return None if it can."""
    if header.product is Product.INVERSION and not header.has(columns.SSA):
        absorption = _inversion_channels(header, columns.ABSORPTION_AOD)
        if 440 not in absorption or not header.has(columns.COINCIDENT_AOD_440):
            return "is an inversion product with neither single scattering albedo nor absorption"
    return _WHY_NOT_USABLE.get(header.product)


def read_measurements(table: Table) -> Iterator[Measurements]:
    """Yield the contents of a usable direct-sun or inversion file."""
    is_inversion = table.header.product is Product.INVERSION
    for block in table.blocks():
        times, sites = read_times(block), read_sites(block)
        check_against_sun(block, times, sites.latitude, sites.longitude)
        yield Measurements(
            quantity="ssa" if is_inversion else "aot",
            time=times,
            sites=sites,
            level=_read_levels(block),
            day_processed=read_days_processed(block),
            by_wavelength_nm=_read_ssa(block) if is_inversion else _read_aod(block),
            derived=is_inversion and not table.header.has(columns.SSA),
        )


def read_sites(block: Block) -> Sites:
    """Return the site of each row: version 3 has it in the row, version 2 in the preamble."""
    if block.header.product is Product.SHIP:
        return _sites_at_sea(block)
    if not block.header.has(columns.LATITUDE) and block.header.stated("lat"):
        return _sites_from_preamble(block)
    elevation = block.header.find(columns.ELEVATION)
    return Sites(
        latitude=_read_degrees(block, block.require(columns.LATITUDE, "Site_Latitude"), 90),
        longitude=_read_degrees(block, block.require(columns.LONGITUDE, "Site_Longitude"), 360),
        elevation_m=np.full(len(block), np.nan) if elevation is None else block.numbers(elevation),
        name=block.parse(block.require(columns.SITE, "AERONET_Site"), cells.parse_name, object),
    )


def _read_degrees(block: Block, column: int, limit_deg: float) -> Floats:
    degrees = block.numbers(column)
    block.refuse(column, ~(np.abs(degrees) <= limit_deg), f"is not within ±{limit_deg} degrees")
    return degrees


def _sites_at_sea(block: Block) -> Sites:
    file_name = PurePath(block.source.rpartition("!")[2]).name.partition(".")[0]
    name = block.header.cruise or re.sub("_(all_points|series)$", "", file_name)
    return Sites(
        name=np.full(len(block), cells.parse_name(name), object),
        latitude=_read_degrees(block, block.require(columns.SHIP_LATITUDE, "Latitude"), 90),
        longitude=_read_degrees(block, block.require(columns.SHIP_LONGITUDE, "Longitude"), 360),
        elevation_m=np.zeros(len(block)),
    )


def _sites_from_preamble(block: Block) -> Sites:
    name = block.header.stated("locations?")
    try:
        latitude, longitude, elevation_m = (
            cells.parse_number(block.header.stated(key) or "") for key in ("lat", "long", "elev")
        )
    except ValueError:
        latitude = longitude = elevation_m = math.nan
    if not (name and abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(block.source, "its preamble lacks a valid Location=, long= or lat=")
    position = (np.full(len(block), value) for value in (latitude, longitude, elevation_m))
    return Sites(np.full(len(block), name, object), *position)


def _read_levels(block: Block) -> Floats:
    if block.header.level and not block.header.has(columns.LEVEL):
        return np.full(len(block), block.header.level)
    if not block.header.has(columns.LEVEL) and (
        suffix := re.search(r"\.lev(10|15|20)$", block.source)
    ):
        return np.full(len(block), cells.parse_level(suffix[0]))
    column = block.require(columns.LEVEL, "Data_Quality_Level")
    return block.parse(column, cells.parse_level, np.float64)


def _read_values(block: Block, column: int, limit: float) -> Floats:
    values = block.numbers(column)
    block.refuse(column, np.abs(values) > limit, "is impossible; has its decimal mark been lost?")
    is_fill = (values < _MEASURABLE[0]) | (values > _MEASURABLE[1]) | (values == 0)
    block.doubt(column, is_fill, "is no measurement; it and all like it count as missing")
    return np.where(is_fill, np.nan, values)


def _read_aod(block: Block) -> dict[int, Floats]:
    channels = block.header.channels(columns.AOD)
    return {nm: _read_values(block, column, _MAX_AOD) for nm, column in channels.items()}


def _read_ssa(block: Block) -> dict[int, Floats]:
    if block.header.has(columns.SSA):
        channels = _inversion_channels(block.header, columns.SSA)
        return {nm: _read_values(block, column, 1.0) for nm, column in channels.items()}
    # Absorption AOD = (1 - SSA) x AOD, by definition. The inversion fits the coincident AOD.
    absorption_column = _inversion_channels(block.header, columns.ABSORPTION_AOD)[440]
    aod_column = block.require(columns.COINCIDENT_AOD_440, "Coincident_AOD440nm")
    absorption = _read_values(block, absorption_column, _MAX_AOD)
    aod = _read_values(block, aod_column, _MAX_AOD)
    return {440: 1 - absorption / np.where(aod > 0, aod, np.nan)}


def _inversion_channels(header: Header, pattern: str) -> dict[int, int]:
    """Return columns by nominal wavelength; version 2 names them by the filter's, as 441."""
    return {
        nominal_nm: column
        for named_nm, column in header.channels(pattern).items()
        for nominal_nm in INVERSION_WAVELENGTHS_NM
        if abs(named_nm - nominal_nm) <= _CHANNEL_TOLERANCE_NM
    }
