"""Describing any supported file for `tropomi-aot inspect`, with the readers of a campaign."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import PIXEL, WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.flags import OUTCOME_MASK, Outcome, SnowIce
from tropomi_aot.io import netcdf
from tropomi_aot.io.ancillary import cams, chlorophyll, dler, nise, omi_ler
from tropomi_aot.io.ancillary.maps import spread_over
from tropomi_aot.io.ancillary.months import MonthMissingError
from tropomi_aot.io.products.aer_ot import read_product
from tropomi_aot.io.products.stored import VERSION_ATTRIBUTE
from tropomi_aot.io.reference import omaeruv, viirs_aod
from tropomi_aot.io.reference.aeronet.description import describe as describe_aeronet
from tropomi_aot.io.reference.official_aer_ot import read_qa_value
from tropomi_aot.io.reflectance import is_reflectance_file, read_reflectance
from tropomi_aot.io.s5p import level1b
from tropomi_aot.io.s5p.common import identify, is_empty, is_simulated
from tropomi_aot.io.s5p.level2 import read_swath
from tropomi_aot.io.s5p.names import LEVEL2, Product
from tropomi_aot.scene.settings import CamsSettings, DlerSettings
from tropomi_aot.validation.satellites.binning import Points

Description = dict[str, Any]

_MONTHS = (*range(8, 13), *range(1, 8))
_SAMPLES_PER_AXIS = 72


def describe(path: Path) -> Description:
    """Return at least `kind` and `records`: data rows, sites, cells, or pixels with a position."""
    start = netcdf.read_start(path)
    if start.startswith(nise.HDF4_SIGNATURE):
        cells = np.array(nise.read_extents(path))
        return {"kind": "nise", "records": int(np.count_nonzero(cells != SnowIce.MISSING))}
    if not netcdf.is_netcdf(start):
        return describe_aeronet(path)
    with netcdf.open_netcdf(path) as file:
        if is_empty(file):
            return {"kind": "empty", "records": 0, "note": "empty: a cut-out that holds no pixels"}
        product = identify(file)
        description = _describe_product(path, product) if product else _describe_other(path, file)
        simulated = is_simulated(file) or netcdf.text_attribute(file, "simulated") == "1"
        orbit = netcdf.text_attribute(file, "orbit")
        description |= {"orbit": int(orbit)} if orbit.isdigit() else {}
        return description | {"simulated": simulated}


def _describe_product(path: Path, product: str) -> Description:
    if product in LEVEL2:
        return _describe_swath(product, read_swath(path, Product(product)))
    if product in (Product.BAND3, Product.BAND4):
        with level1b.open_radiance(path, int(product[-1])) as file:
            description = _describe_swath(product, file.geolocation())
            # Reading some spectra proves the units and the layout of the large variables.
            channels = np.indices(file.wavelength_nm.shape)[1]
            file.map_spectra(lambda *_: None, channels, np.arange(len(file.times))[:32])
            notes = {"note": "; ".join(file.warnings)} if file.warnings else {}
            return description | {"wavelength_nm": _summary(file.wavelength_nm)} | notes
    if product == Product.IRRADIANCE:
        bands = {f"band {band}": level1b.read_irradiance(path, band) for band in (3, 4)}
        fields = {name: _summary(solar.spectra.signal) for name, solar in bands.items()}
        return {"kind": product, "records": len(bands["band 3"].wavelength_nm), "fields": fields}
    if product == Product.AOT:
        return _describe_result(path)
    raise InputError(path, f"holds the product {product}, which tropomi-aot does not use")


def _describe_swath(kind: str, swath: xr.Dataset) -> Description:
    placed = np.isfinite(swath["latitude"].values) & np.isfinite(swath["longitude"].values)
    fields = {str(name): _summary(v.values) for name, v in swath.items() if v.dtype.kind == "f"}
    count = int(placed.sum())
    return {"kind": str(kind), "records": count, "shape": placed.shape, "fields": fields}


def _describe_result(path: Path) -> Description:
    with netcdf.open_netcdf(path) as file:
        flags = ["processing_quality_flags"] * (
            netcdf.find_variable(file, "processing_quality_flags") is not None
        )
        qa_value = read_qa_value(file)
    product = read_product(path, ["aerosol_optical_thickness", *flags]).assign(qa_value=qa_value)
    description = _describe_swath(Product.AOT, product)
    if flags:
        outcomes = product[flags[0]].values.ravel() & OUTCOME_MASK
        counts = np.bincount(outcomes, minlength=OUTCOME_MASK)
        description["outcomes"] = {o.name.lower(): int(counts[o]) for o in Outcome if counts[o]}
    return description


def _describe_other(path: Path, file: netCDF4.Dataset) -> Description:
    if kind := netcdf.text_attribute(file, netcdf.KIND_ATTRIBUTE):
        return _describe_stored(kind, file)
    if is_reflectance_file(file):
        scene, given = read_reflectance(path)
        swath = scene.assign({name: (PIXEL, values) for name, values in given.items()})
        wavelengths_nm = scene["wavelength"].values.tolist()
        about = {"instrument": scene.attrs["instrument"], "wavelengths_nm": wavelengths_nm}
        return _describe_swath("reflectance", swath) | about
    if netcdf.find_variable(file, "reference_radiance") is not None:
        wavelength_nm, radiance = level1b.read_reference_radiance(file)
        fields = {"wavelength_nm": _summary(wavelength_nm), "radiance": _summary(radiance)}
        rows = int(np.isfinite(radiance).any(axis=1).sum())
        return {"kind": "reference_radiance", "records": rows, "fields": fields}
    if netcdf.find_variable(file, viirs_aod.VARIABLE) is not None:
        return _describe_points("viirs_aod", viirs_aod.read_viirs_aod(path))
    if netcdf.find_variable(file, omaeruv.ORBIT_VARIABLE) is not None:
        return _describe_points("omaeruv", omaeruv.read_omaeruv(path))
    if netcdf.find_variable(file, *omaeruv.GRID_VARIABLES) is not None:
        return _describe_points("omaeruv_daily", omaeruv.read_omaeruv(path))
    for month in _MONTHS[:-1]:
        with suppress(MonthMissingError):
            return _describe_map(path, file, month)
    return _describe_map(path, file, _MONTHS[-1])


def _describe_points(kind: str, points: Points) -> Description:
    placed = (np.abs(points.latitude) <= 90) & (np.abs(points.longitude) <= 360)
    fields = {quantity.name: _summary(values) for quantity, values in points.values.items()}
    return {"kind": kind, "records": int(placed.sum()), "shape": placed.shape, "fields": fields}


def _describe_stored(kind: str, file: netCDF4.Dataset) -> Description:
    axes = {name: len(axis) for name, axis in file.dimensions.items()}
    pairs = (("scanline", "ground_pixel"), ("latitude", "longitude"))
    cells = (axes[first] * axes[second] for first, second in pairs if {first, second} <= set(axes))
    return {
        "kind": kind,
        "records": next(cells, max(axes.values(), default=0)),
        "format_version": int(file.getncattr(VERSION_ATTRIBUTE)),
        "axes": axes,
        "variables": list(file.variables),
    }


def _describe_map(path: Path, file: netCDF4.Dataset, month: int) -> Description:
    """Sample a gridded input all over the area that it covers, in a month if it has several."""
    description: Description
    if netcdf.find_variable(file, DlerSettings().variable) is not None:
        description = _describe_dler(path, file, month)
    elif netcdf.find_variable(file, omi_ler.VARIABLE) is not None:
        albedo = omi_ler.read_omi_ler(path, month, *spread_over(file, _SAMPLES_PER_AXIS))
        description = {"kind": "omi_ler", "albedo": _by_band(albedo)}
    elif any(cams.has_species(file, species) for species in CamsSettings().species):
        columns = cams.read_cams(path, month, CamsSettings().species)["mass_kg_m2"].sum("level")
        by_species = {str(one.species.values): _summary(one.values) for one in columns}
        description = {"kind": "cams", "column_kg_m2": by_species}
    elif netcdf.find_variable(file, chlorophyll.VARIABLE) is not None:
        days = chlorophyll.read_chlorophyll_days(path)
        where = spread_over(file, _SAMPLES_PER_AXIS)
        values = chlorophyll.read_chlorophyll(path, max(days), *where)
        span = [str(min(days)), str(max(days))]
        description = {"kind": "chlorophyll", "days": span, "chlorophyll_mg_m3": _summary(values)}
    else:
        raise InputError(path, "is a netCDF file, but of no kind that tropomi-aot reads")
    north, east = (netcdf.require_variable(file, one, one[:3]) for one in ("latitude", "longitude"))
    return {"kind": description["kind"], "records": int(north.size * east.size), **description}


def _describe_dler(path: Path, file: netCDF4.Dataset, month: int) -> Description:
    settings = DlerSettings(directional=False)
    latitude, longitude = spread_over(file, _SAMPLES_PER_AXIS)
    albedo = dler.read_dler(path, month, latitude, longitude, 0 * latitude, settings)
    side = dler.find_positive_side(file, settings)
    if side:
        note = f"set collocation.dler.positive_side to {side}"
    elif netcdf.find_variable(file, settings.polynomial_variable) is None:
        note = (
            f"no polynomial: there is no variable {settings.polynomial_variable}; set "
            "collocation.dler.polynomial_variable to its name, or collocation.dler.directional "
            "to false"
        )
    else:
        note = "no forest signal at 772 nm over the Amazon, so the side cannot be told"
    return {"kind": "dler", "positive_side": side, "note": note, "albedo": _by_band(albedo)}


def _by_band(values: Floats) -> Description:
    return {f"{nm} nm": _summary(values[..., band]) for band, nm in enumerate(WAVELENGTHS_NM)}


def _summary(values: Floats) -> str:
    valid = values[np.isfinite(values)]
    if not valid.size:
        return "no values"
    return f"{valid.size} values from {valid.min():.6g} to {valid.max():.6g}"
