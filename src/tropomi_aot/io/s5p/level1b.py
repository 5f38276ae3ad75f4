"""Level 1B radiance and irradiance."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Booleans, Floats, Integers
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.flags import Geolocation
from tropomi_aot.core.threads import map_in_threads
from tropomi_aot.io import netcdf, quantities
from tropomi_aot.io.netcdf import Variable
from tropomi_aot.io.s5p.channels import CHANNEL, NETCDF_LOCK, ChannelReader, box_around
from tropomi_aot.io.s5p.common import (
    open_product,
    read_positions,
    read_quantity,
    read_scanline_times,
)
from tropomi_aot.io.s5p.names import Product
from tropomi_aot.io.s5p.scanlines import ALL, Choose, Scanlines
from tropomi_aot.scene.spectra import Irradiance, Spectra

_SCANLINES_PER_BLOCK = 32
_SPECTRA = ("radiance", "radiance_noise", "spectral_channel_quality")

GEODATA = {
    "latitude": (quantities.LATITUDE, PIXEL),
    "longitude": (quantities.LONGITUDE, PIXEL),
    "latitude_bounds": (quantities.LATITUDE, (*PIXEL, "ncorner")),
    "longitude_bounds": (quantities.LONGITUDE, (*PIXEL, "ncorner")),
    "solar_zenith_angle": (quantities.ZENITH_ANGLE, PIXEL),
    "solar_azimuth_angle": (quantities.AZIMUTH_ANGLE, PIXEL),
    "viewing_zenith_angle": (quantities.ZENITH_ANGLE, PIXEL),
    "viewing_azimuth_angle": (quantities.AZIMUTH_ANGLE, PIXEL),
    "satellite_latitude": (quantities.LATITUDE, PIXEL[:1]),
    "satellite_longitude": (quantities.LONGITUDE, PIXEL[:1]),
    "satellite_altitude": (quantities.SATELLITE_ALTITUDE_M, PIXEL[:1]),
    "satellite_orbit_phase": (quantities.ORBIT_PHASE, PIXEL[:1]),
}

# For files that do not explain their own bits. Sources disagree on the last: both count.
_PIXEL_QUALITY_BITS = {
    "solar_eclipse": 1,
    "sun_glint_possible": 2,
    "descending": 4,
    "night": 8,
    "geo_boundary_crossing": 16,
    "geolocation_error": 32 | 128,
}
_MEASUREMENT_QUALITY_BITS = {"saa": 16, "spacecraft_manoeuvre": 32}


class RadianceFile:
    """One band of an orbit. The spectra are gigabytes, and are read in blocks of scanlines."""

    def __init__(self, file: netCDF4.Dataset, band: int) -> None:
        self._group = group = _standard_mode(file, f"BAND{band}_RADIANCE")
        self._radiance = netcdf.require_variable(group, "radiance")
        quantities.RADIANCE.factor(self._radiance)
        self.wavelength_nm: Floats = read_quantity(
            group, "nominal_wavelength", quantities.WAVELENGTH_NM, ("ground_pixel", CHANNEL)
        )
        self.times = read_scanline_times(group)
        self.rows = _detector_rows(group, "ground_pixel", len(self.wavelength_nm))
        """The numbers of its ground pixels, which a cut-out keeps."""
        self.warnings: list[str] = []
        """What the user should know about the reading; `map_spectra` adds to it."""

    def map_spectra(
        self, function: Callable[[Integers, Spectra], object], channels: Integers, wanted: Integers
    ) -> None:
        """Call a function, in the job's threads, with blocks of scanlines and their spectra.

        The spectra have the shape (scanline, *channels.shape), which begins with the ground pixel.
        """
        blocks = self.announce_spectra(channels, wanted)
        if not blocks:
            return
        readers = {}
        for name in _SPECTRA:
            variable = netcdf.require_variable(self._group, name)
            readers[name] = ChannelReader(variable, channels, is_code=name != "radiance")
        if slow := [name for name, reader in readers.items() if not reader.is_fast]:
            self._warn_of_slow_reading(slow)
        radiance, noise, quality = readers.values()

        def process(scanlines: Integers) -> None:
            signal = radiance.read(scanlines)
            with NETCDF_LOCK:
                signal = quantities.RADIANCE.convert(signal, self._radiance)
            codes = _as_codes(noise.read(scanlines), quality.read(scanlines))
            function(scanlines, Spectra(signal, *codes))

        map_in_threads(process, blocks)

    def announce_spectra(self, channels: Integers, wanted: Integers) -> list[Integers]:
        """Say what `map_spectra` will read, and return its blocks of scanlines."""
        scanlines = np.unique(wanted)
        block_starts = np.flatnonzero(np.diff(scanlines // self._scanlines_per_block())) + 1
        blocks = list(filter(len, np.split(scanlines, block_starts)))
        variables = [netcdf.require_variable(self._group, name) for name in _SPECTRA]
        boxes = [box_around(block, channels) for block in blocks]
        netcdf.announce(variables, (*PIXEL, CHANNEL), boxes)
        return blocks

    def _warn_of_slow_reading(self, names: list[str]) -> None:
        warning = (
            f"{Path(self._group.filepath()).name}: {', '.join(names)} had to be read through the "
            "netCDF library, which gives the same values on one thread only; the fast reader needs "
            "unscaled values in deflated chunks of whole scanlines, all of them written"
        )
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _scanlines_per_block(self) -> int:
        """Return a whole number of chunks, so that none is decompressed twice."""
        chunks, axes = self._radiance.chunking(), list(netcdf.axes_of(self._radiance))
        if not isinstance(chunks, list) or "scanline" not in axes:
            return _SCANLINES_PER_BLOCK
        per_chunk = min(int(chunks[axes.index("scanline")]), 16 * _SCANLINES_PER_BLOCK)
        return per_chunk * max(1, _SCANLINES_PER_BLOCK // per_chunk)

    def geolocation(self, choose: Choose | None = None) -> xr.Dataset:
        """Return times, positions and angles; with `choose`, of some scanlines and numbered."""
        values, lines = read_positions(self._group, choose)
        for name, (quantity, axes) in GEODATA.items():
            if name not in values:
                values[name] = read_quantity(self._group, name, quantity, axes, lines)
        variables = {name: (axes, values[name]) for name, (_, axes) in GEODATA.items()}
        dataset = xr.Dataset({**variables, "time": ("scanline", self.times)})
        if lines.chosen is not None:
            dataset = dataset.isel(scanline=lines.chosen).assign_coords(scanline=lines.chosen)
        return dataset.rename_dims(ncorner="corner")

    def quality(self, lines: Scanlines = ALL) -> xr.Dataset:
        """Return the L2 geolocation flags, the South Atlantic anomaly, and where both are known."""
        shape = len(self.times), len(self.wavelength_nm)
        read_bits = partial(self._read_bits, shape=shape, lines=lines)
        pixel, pixel_known = read_bits("ground_pixel_quality", _PIXEL_QUALITY_BITS)
        line, line_known = read_bits("measurement_quality", _MEASUREMENT_QUALITY_BITS)
        anomaly = line.pop("saa")
        flags = np.zeros(shape, np.uint8)
        for name, raised in (pixel | line).items():
            flags[raised] |= np.uint8(Geolocation[name.upper()])
        fields = {"geolocation_flags": flags, "south_atlantic_anomaly": anomaly}
        fields["quality_known"] = pixel_known & line_known
        return xr.Dataset({name: (PIXEL, values) for name, values in fields.items()})

    def _read_bits(
        self, name: str, defaults: Mapping[str, int], shape: tuple[int, int], lines: Scanlines
    ) -> tuple[dict[str, Booleans], Booleans]:
        variable = netcdf.find_variable(self._group, name)
        if variable is None:
            nowhere = np.zeros(shape, bool)
            return dict.fromkeys(defaults, nowhere), nowhere
        axes = [axis for axis in PIXEL if axis in netcdf.axes_of(variable)]
        flags, is_known = lines.flags(variable, axes)
        values = np.broadcast_to(flags.reshape(shape[0], -1), shape)
        known = np.broadcast_to(is_known.reshape(shape[0], -1), shape)
        masks = {**defaults, **_own_masks(variable)}
        return {meaning: known & (values & masks[meaning] != 0) for meaning in defaults}, known


def _own_masks(variable: Variable) -> dict[str, int]:
    if "flag_masks" not in variable.ncattrs():
        return {}
    masks = np.atleast_1d(variable.getncattr("flag_masks")).astype(int).tolist()
    return dict(zip(netcdf.text_attribute(variable, "flag_meanings").split(), masks, strict=False))


@contextmanager
def open_radiance(path: Path, band: int) -> Iterator[RadianceFile]:
    """Open the radiance of band 3 or 4."""
    with open_product(path, Product(f"L1B_RA_BD{band}")) as file:
        yield RadianceFile(file, band)


def read_irradiance(path: Path, band: int, rows: Integers | None = None) -> Irradiance:
    """Read the solar spectrum of each detector row, on its calibrated wavelengths.

    If the file has more than the `rows` of a radiance, only those are returned.
    """
    axes, select = ("pixel", CHANNEL), {"scanline": 0}
    with open_product(path, Product.IRRADIANCE) as file:
        group = _standard_mode(file, f"BAND{band}_IRRADIANCE")
        names = "irradiance", "irradiance_noise", "spectral_channel_quality"
        signal, noise, quality = (netcdf.require_variable(group, name) for name in names)
        irradiance = quantities.IRRADIANCE.convert(netcdf.read_floats(signal, axes, select), signal)
        wavelength_nm = read_quantity(
            group, "calibrated_wavelength", quantities.WAVELENGTH_NM, axes
        )
        kept = np.ones(len(irradiance), bool)
        if rows is not None and len(rows) < len(kept):
            kept = np.isin(_detector_rows(group, "pixel", len(kept)), rows)
        codes = (netcdf.read_codes(code, axes, select)[kept] for code in (noise, quality))
        return Irradiance(wavelength_nm[kept], Spectra(irradiance[kept], *_as_codes(*codes)))


def _detector_rows(group: netCDF4.Dataset, axis: str, count: int) -> Integers:
    variable = netcdf.find_variable(group, axis)
    if variable is None or variable.shape != (count,):
        return np.arange(count)
    return np.asarray(netcdf.read_codes(variable, list(netcdf.axes_of(variable))))


def read_reference_radiance(file: netCDF4.Dataset) -> tuple[Floats, Floats]:
    """Return the wavelengths and radiances, by detector row, of a QDOAS reference spectrum."""
    axes = ("col_dim", "spectral_dim")
    wavelength_nm = read_quantity(file, "reference_wavelength", quantities.WAVELENGTH_NM, axes)
    radiance = netcdf.require_variable(file, "reference_radiance")
    return wavelength_nm, netcdf.read_floats(radiance, axes)


def _as_codes(noise: Integers, quality: Integers) -> tuple[Integers, Integers]:
    return np.ascontiguousarray(noise, np.int8), np.ascontiguousarray(quality, np.uint8)


def _standard_mode(file: netCDF4.Dataset, band_group: str) -> netCDF4.Dataset:
    if not file.groups:  # a program has flattened the file, whose names may now tell the band
        if own := {n: one for n, one in file.variables.items() if band_group in n.upper()}:
            group: Any = SimpleNamespace(variables=own, groups={}, filepath=file.filepath)
            return group  # type: ignore[no-any-return]
        if band_group.endswith("_RADIANCE"):
            return file
    modes = file.groups[band_group].groups if band_group in file.groups else {}
    if "STANDARD_MODE" not in modes:
        raise InputError(file.filepath(), f"has no group {band_group}/STANDARD_MODE")
    return modes["STANDARD_MODE"]
