"""Checks of units and ranges, so that a misread format cannot pass for data."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tropomi_aot.core.arrays import Floats
from tropomi_aot.io.netcdf import Variable, text_attribute, variable_error

MOLECULES_CM2_PER_MOL_M2 = 6.022141e19
DU_PER_MOL_M2 = 2241.15
_FEWEST_TO_JUDGE = 10


@dataclass(frozen=True)
class Quantity:
    """The units in which files may give a quantity, and its plausible range in ours."""

    factors: dict[str, float]
    """From each accepted unit to ours. The first is assumed where a file names none."""
    lowest: float
    highest: float
    fold: Callable[[Floats], Floats] | None = None
    """Turns values beyond the range that are of another convention into ours."""

    def also_in(self, factors: Mapping[str, float], *, first: bool = False) -> "Quantity":
        """Accept more units; with `first`, assume the first of them where a file names none."""
        joined = {**factors, **self.factors} if first else {**self.factors, **factors}
        return replace(self, factors=joined)

    def factor(self, variable: Variable) -> float:
        """Return the factor from the variable's unit to ours."""
        unit = text_attribute(variable, "units") or next(iter(self.factors))
        for known, factor in self.factors.items():
            if _canonical(known) == _canonical(unit):
                return factor
        expected = " or ".join(f"'{known}'" for known in self.factors)
        raise variable_error(variable, f"is in '{unit}'; expected {expected}")

    def convert(self, values: Floats, variable: Variable) -> Floats:
        """Convert to our unit. Stray values become missing, and a majority of them is an error."""
        factor = self.factor(variable)
        with np.errstate(over="ignore"):
            converted = values * np.float32(factor)
        stray = (converted < self.lowest) | (converted > self.highest)
        if self.fold and stray.any():
            converted[stray] = self.fold(converted[stray])
            stray = (converted < self.lowest) | (converted > self.highest)
        count = np.count_nonzero(stray)
        if count >= _FEWEST_TO_JUDGE and 2 * count > np.count_nonzero(~np.isnan(converted)):
            raise variable_error(
                variable,
                f"is implausible: most values, such as {values[stray][0]:.4g}, lie outside "
                f"{self.lowest / factor:.4g} to {self.highest / factor:.4g}; check its units",
            )
        converted[stray] = np.nan
        return converted


def _canonical(unit: str) -> tuple[str, ...]:
    """Reduce spellings such as 'kg m**-2', 'kg.m^-2' and 'kg/m2' to one."""
    unit = re.sub(r"\*\*|\^", "", unit.lower())
    unit = re.sub(r"/\s*([a-z]+)(\d?)", lambda part: f" {part[1]}-{part[2] or 1}", unit)
    return tuple(sorted(re.split(r"[\s.*]+", unit.strip())))


def _wrapped(degrees: Floats) -> Floats:
    """Undo the unwrapping of an angle by up to two turns. What lies beyond is a fill value."""
    return np.where(np.abs(degrees) <= 720, (degrees + 180) % 360 - 180, degrees)


def _unsigned(degrees: Floats) -> Floats:
    return np.where(degrees >= -90, np.abs(degrees), degrees)


_PLAIN = dict.fromkeys(["1", "-", "none", "nounits", "unitless", "dimensionless"], 1.0)
_DEGREES = dict.fromkeys(["degree", "degrees", "deg"], 1.0)
_NORTH = {"degrees_north": 1.0, "degree_north": 1.0, **_DEGREES}
_EAST = {"degrees_east": 1.0, "degree_east": 1.0, **_DEGREES}

LATITUDE = Quantity(_NORTH, -90, 90)
LONGITUDE = Quantity(_EAST, -180, 360, _wrapped)
ZENITH_ANGLE = Quantity(_DEGREES, 0, 180, _unsigned)
AZIMUTH_ANGLE = Quantity(_DEGREES, -180, 360, _wrapped)
WAVELENGTH_NM = Quantity({"nm": 1, "1e-09 m": 1, "1e-9 m": 1, "um": 1e3, "m": 1e9}, 250, 2500)
SATELLITE_ALTITUDE_M = Quantity({"m": 1, "km": 1e3}, 7e5, 9e5)
ORBIT_PHASE = Quantity(_PLAIN, -0.5, 1.5)
RADIANCE = Quantity({"mol.m-2.nm-1.sr-1.s-1": 1}, -1e-5, 1e-4)
IRRADIANCE = Quantity({"mol.m-2.nm-1.s-1": 1}, 1e-8, 1e-4)
REFLECTANCE = Quantity(_PLAIN, -0.1, 10)
ALBEDO = Quantity({**_PLAIN, "%": 0.01}, -0.1, 1.5)
CLOUD_FRACTION = Quantity(_PLAIN, -0.5, 2)
AEROSOL_INDEX = Quantity(_PLAIN, -30, 60)
SURFACE_PRESSURE_HPA = Quantity({"Pa": 0.01, "hPa": 1}, 300, 1100)
LAYER_PRESSURE_HPA = Quantity({"Pa": 0.01, "hPa": 1}, 20, 1100)
SURFACE_ALTITUDE_M = Quantity({"m": 1, "km": 1e3}, -500, 9000)
LAYER_HEIGHT_M = Quantity({"m": 1, "km": 1e3}, -500, 30_000)
HEIGHT_ABOVE_GROUND_KM = Quantity({"km": 1, "m": 1e-3}, 0, 30)
SINGLE_SCATTERING_ALBEDO = Quantity(_PLAIN, 0.5, 1)
WIND_M_S = Quantity({"m s-1": 1}, -100, 100)
OZONE_DU = Quantity({"mol m-2": DU_PER_MOL_M2, "DU": 1}, 50, 800)
CO_MOLECULES_CM2 = Quantity({"mol m-2": MOLECULES_CM2_PER_MOL_M2, "molecules cm-2": 1}, 1e17, 2e20)
# Noise makes the tropospheric column of clean air negative.
NO2_MOLECULES_CM2 = Quantity(CO_MOLECULES_CM2.factors, -2e16, 5e17)
CHLOROPHYLL_MG_M3 = Quantity({"mg m-3": 1, "milligram m-3": 1, "milligrams m-3": 1}, 1e-3, 1e3)
