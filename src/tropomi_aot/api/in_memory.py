"""Retrieving a scene anew, and modelling reflectances, with a campaign's tables."""

import warnings
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from tropomi_aot.campaign.launch.executor import Executor
from tropomi_aot.campaign.launch.launcher import Display, Launcher
from tropomi_aot.campaign.learning import Correction
from tropomi_aot.campaign.model.algorithm_inputs import inputs_of
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.stored_config import read_stored_config
from tropomi_aot.campaign.retriever import Retriever
from tropomi_aot.config.model import settings_only
from tropomi_aot.config.variants import idle_changes
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PIXEL, WAVELENGTHS_NM, AerosolType
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.products.aer_ot import flat_product
from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.io.s5p.names import Product
from tropomi_aot.level2.variables import DETAILED_RESULTS
from tropomi_aot.lut.table import Pixels, Table
from tropomi_aot.physics.atmosphere import SCALE_HEIGHT_KM
from tropomi_aot.physics.gases import STANDARD_NO2_MOLECULES_CM2, excess_gas_transmission
from tropomi_aot.retrieval import learned
from tropomi_aot.retrieval.inversion.curves import at_subtype
from tropomi_aot.retrieval.registry import naming

_SECTIONS = {"retrieval", "table", "aerosol_models", "stabilise"}


def retrieve(
    scene: xr.Dataset, algorithm: str = "knmi", settings: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Retrieve a scene in memory. Without `settings`, the result equals the campaign's L2 product.

    Parameters
    ----------
    scene
        From `open_scene`.
    algorithm
        'knmi', 'tropomaer', 'tropomaer_heritage', 'multiband', or 'multiday' over the surface that
        the campaign has fitted; 'learned' with its model; or one of its variants. Look-up tables
        that the cache lacks are built first, in minutes.
    settings
        Keys that are to differ from those of the scene's campaign, as in the campaign file: the
        keys `retrieval`, `table`, `aerosol_models` and `stabilise`, or the content of `retrieval`.

    Returns
    -------
    xarray.Dataset
        As `open_product` returns it.

    Examples
    --------
    >>> lenient = {"screening": {"cloud_fraction_warning": 0.1, "cloud_fraction_max": 0.1}}
    >>> product = tropomi_aot.retrieve(scene, "multiband", lenient)
    >>> product["aerosol_optical_thickness"].where(product["qa_value"] > 0.5).mean()
    """
    if not isinstance(scene, xr.Dataset) or "campaign" not in scene.attrs:
        raise InputError("scene", "lacks the attributes that `open_scene` gives it")
    if lost := [axis for axis in (*PIXEL, "wavelength") if axis not in scene.dims]:
        raise InputError("scene", f"has lost an axis; select by lists, as in isel({lost[0]}=[0])")
    if (bands_nm := tuple(scene["wavelength"].values.tolist())) != WAVELENGTHS_NM:
        raise InputError("scene", f"has the bands {bands_nm}; leave all five, if need be as NaN")
    workdir, day = Path(scene.attrs["campaign"]), date.fromisoformat(scene.attrs["day"])
    config = read_stored_config(workdir)
    if algorithm in config.corrections:
        correction = Correction(workdir, config, algorithm)
        base = retrieve(scene, str(config.corrections[algorithm].base), settings)
        product, attributes = correction(base)
        for name, one in learned.VARIABLES[DETAILED_RESULTS].items():
            product[name].attrs = one.attributes
        return product.assign_attrs(attributes)
    if algorithm == learned.LEARNED:
        raise InputError(workdir, f"has no model; run the campaign with {algorithm} first")
    before = config.of(algorithm)
    stored = config.model_dump(include=_SECTIONS, exclude_defaults=True)
    stored |= {
        "retrieval": before.retrieval.changed(),
        "aerosol_models": before.aerosol_models.changed(),
    }
    is_two_bands = scene["reflectance"].isel(wavelength=slice(2, None)).isnull().all()
    if is_two_bands and scene.attrs.get("light") == Product.AEROSOL_INDEX:
        stored["bands"] = {"source": "aer_ai"}  # whose tables have two bands
    campaign = _with_tables(before.algorithm, stored, settings)
    own = campaign.config.of(campaign.config.algorithms[0])
    for note in idle_changes(before, own, config.level3.qa_threshold):
        warnings.warn(note, stacklevel=2)
    inputs = inputs_of(campaign.config, own.algorithm).items()
    made = {n: layout.on_day(i.path, day, algorithm) for n, i in inputs if isinstance(i.path, str)}
    for file in (file for file in made.values() if not (workdir / file).exists()):
        raise InputError(workdir, f"has no {file}; run the campaign with {algorithm} first")
    tables = campaign.tables_of(own.algorithm).values()
    further = {n: workdir / made[n] for n in made}
    with threadpool_limits(1, "blas"):  # as in a campaign, since the last digits depend on it
        product = Retriever(campaign, own.algorithm, tables, further)(scene, day)
    names = naming(algorithm, own.algorithm)
    return flat_product(product, own.record.variables).assign_attrs(
        names, orbit=scene.attrs["orbit"]
    )


def reflectance(
    aerosol_type: str,
    aot_388: ArrayLike,
    *,
    solar_zenith_deg: ArrayLike,
    viewing_zenith_deg: ArrayLike,
    relative_azimuth_deg: ArrayLike,
    albedo: ArrayLike = 0.05,
    subtype: ArrayLike = 4,
    layer_height_km: ArrayLike = 2.5,
    surface_pressure_hpa: ArrayLike = 1013.25,
    ozone_du: ArrayLike = 300,
    settings: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Model the reflectance pi I / (mu0 E0) at the top of the atmosphere, with `knmi`'s tables.

    The arguments from `aot_388` to `ozone_du` broadcast against each other.

    Parameters
    ----------
    aerosol_type
        'dust', 'smoke' or 'weakly_absorbing'.
    aot_388
        The aerosol optical thickness at 388 nm, from 0 to 10.
    solar_zenith_deg, viewing_zenith_deg
        Up to 88 and 72 degrees.
    relative_azimuth_deg
        0 is the side of the sun glint, and 180 is backscatter.
    albedo
        Of a Lambertian surface, the same in all bands.
    subtype
        From 1 to 7 with growing absorption, as in the product. It may be fractional.
    layer_height_km
        Of the middle of the aerosol layer above the ground.
    surface_pressure_hpa
        From 450 to 1080.
    ozone_du
        The ozone column in Dobson units.
    settings
        The sections `table` and `aerosol_models`, as in a campaign file. Tables that the cache
        lacks are built first, which takes minutes.

    Returns
    -------
    xarray.DataArray
        In the shape of the arguments, with a last axis `wavelength` of 354, 388, 416, 440 and
        494 nm. NaN where an argument lies beyond its range.

    Examples
    --------
    >>> tropomi_aot.reflectance(
    ...     "smoke", [0, 1, 2], solar_zenith_deg=30, viewing_zenith_deg=20, relative_azimuth_deg=90
    ... ).shape
    (3, 5)
    """
    kinds = {kind.label: kind for kind in AerosolType}
    if aerosol_type not in kinds:
        raise InputError("aerosol_type", f"is {aerosol_type!r}; expected {', '.join(kinds)}")
    path = _with_tables("knmi", {}, settings).tables_of("knmi")[kinds[aerosol_type]]
    table = Table(read_dataset(path, "table"))

    given = np.array(
        np.broadcast_arrays(
            *(solar_zenith_deg, viewing_zenith_deg, relative_azimuth_deg, surface_pressure_hpa),
            *(aot_388, subtype, albedo, layer_height_km, ozone_du),
        ),
        float,
    )
    solar, viewing, azimuth, pressure, aot, kind, surface, height, ozone = given.reshape(9, -1)
    by_band = np.repeat(surface[:, None], len(WAVELENGTHS_NM), axis=1)
    depth_hpa = -pressure * np.expm1(-height / SCALE_HEIGHT_KM)
    pixels = Pixels(
        solar, viewing, abs((azimuth + 180) % 360 - 180), pressure, depth_hpa, by_band, by_band
    )
    valid = table.covers(pixels) & ~table.is_too_high(pixels) & (height >= 0) & (ozone >= 0)
    valid &= (aot >= 0) & (aot <= 10) & (surface >= 0) & (surface <= 1)
    valid &= (kind >= 1) & (kind <= table.aot_ratio.shape[1])

    result, from_zero = np.full(by_band.shape, np.nan), kind[valid] - 1
    aot_354 = aot[valid] / at_subtype(table.aot_ratio, from_zero)[:, 1]
    gases = excess_gas_transmission(
        ozone[valid], STANDARD_NO2_MOLECULES_CM2, solar[valid], viewing[valid]
    )
    result[valid] = table.reflectance_at(pixels[valid], from_zero, aot_354) * gases
    axes = [*(f"dim_{axis}" for axis in range(given.ndim - 1)), "wavelength"]
    return xr.DataArray(
        result.reshape(*given.shape[1:], len(WAVELENGTHS_NM)),
        {"wavelength": list(WAVELENGTHS_NM)},
        axes,
        "reflectance",
    )


def _with_tables(
    algorithm: str, base: Mapping[str, Any], settings: Mapping[str, Any] | None
) -> Campaign:
    """Return a campaign of no orbits that has some settings, and build its tables if need be."""
    settings = settings or {}
    sections = {key: value for key, value in settings.items() if key in _SECTIONS}
    retrieval = {key: value for key, value in settings.items() if key not in _SECTIONS}
    config = settings_only(base, sections, {"retrieval": retrieval, "algorithms": [algorithm]})
    with TemporaryDirectory(prefix="tropomi-aot-") as folder:
        campaign = Campaign(Path(folder), config, [])
        Launcher.build_tables(campaign, Executor.named("local", None), Display())
    return campaign
