"""A user's own map, for the whole year or by month: of layer heights, or of albedos."""

from pathlib import Path

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.io import quantities
from tropomi_aot.io.ancillary.maps import MapSampler
from tropomi_aot.io.ancillary.months import select_month
from tropomi_aot.io.netcdf import open_netcdf, require_variable
from tropomi_aot.io.quantities import Quantity


def read_layer_height_km(path: Path, month: int, latitude: Floats, longitude: Floats) -> Floats:
    """Return the height above the ground."""
    names = ["aerosol_layer_height"]
    return _sample(path, names, quantities.HEIGHT_ABOVE_GROUND_KM, month, latitude, longitude)


def read_albedo(
    path: Path, kind: AerosolType, month: int, latitude: Floats, longitude: Floats
) -> Floats:
    """Return the single scattering albedo at 388 nm of a type, or else that of all aerosol."""
    names = [f"{kind.label}_single_scattering_albedo", "single_scattering_albedo"]
    return _sample(path, names, quantities.SINGLE_SCATTERING_ALBEDO, month, latitude, longitude)


def _sample(path: Path, names: list[str], quantity: Quantity, month: int, *where: Floats) -> Floats:
    with open_netcdf(path) as file:
        variable, sampler = require_variable(file, *names), MapSampler(file, *where)
        select = select_month(variable, month, may_be_annual=True)
        return quantity.convert(sampler.sample(variable, select), variable)
