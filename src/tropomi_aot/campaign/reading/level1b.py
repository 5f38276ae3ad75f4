"""From an orbit's L1B files to its band reflectances."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tropomi_aot.campaign.reading.listing import Inputs
from tropomi_aot.core.arrays import Booleans, Floats, Integers
from tropomi_aot.core.constants import PIXEL, WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.s5p.level1b import RadianceFile, open_radiance, read_irradiance
from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.io.s5p.scanlines import Scanlines
from tropomi_aot.scene.bands import BandValues, BandWindows, make_windows
from tropomi_aot.scene.matching import NO_MATCH, same_scanline
from tropomi_aot.scene.region import needed_scanlines
from tropomi_aot.scene.region_settings import RegionSettings
from tropomi_aot.scene.settings import BandSettings
from tropomi_aot.scene.spectra import Spectra

_CENTRES_NM = {3: WAVELENGTHS_NM[:2], 4: WAVELENGTHS_NM[2:]}


def read_level1b(
    inputs: Inputs, settings: BandSettings, region: RegionSettings
) -> tuple[xr.Dataset, list[str]]:
    """Return reflectances, geolocation and quality on the region's scanlines, and warnings."""
    paths = {3: inputs[Product.BAND3].path, 4: inputs[Product.BAND4].path}
    solar_path = inputs[Product.IRRADIANCE].path
    with open_radiance(paths[3], 3) as band3, open_radiance(paths[4], 4) as band4:
        bands, rows = _choose_scanlines(band3, band4, region)
        in_band4 = same_scanline(band4.times, band3.times)
        if len(band4.wavelength_nm) != len(band3.wavelength_nm) or (in_band4 == NO_MATCH).all():
            raise InputError(paths[4], f"shares no pixels with {paths[3].name}")
        if not np.array_equal(band3.rows, band4.rows):
            raise InputError(paths[4], f"is cut to other ground pixels than {paths[3].name}")
        needed, solar_zenith_deg = rows[3], bands["solar_zenith_angle"].values
        ultraviolet, visible = (
            _extract(file, band, rows[band], solar_path, solar_zenith_deg, settings)
            for band, file in ((3, band3), (4, band4))
        )
        quality = _quality(band3, needed).isel(scanline=needed), _quality(band4, rows[4])
        bands = bands.assign(_join_quality(*quality, rows[4]))

    values = BandValues(*np.concatenate([ultraviolet[0], visible[0]], axis=-1))
    if not ultraviolet[1].any():
        raise InputError(solar_path, "has no usable irradiance at the wavelengths of band 3")
    percent, by_band = np.rint(100 * values.usable_weight).astype("u1"), (*PIXEL, "wavelength")
    bands = bands.assign(
        reflectance=(by_band, values.reflectance),
        reflectance_precision=(by_band, values.precision),
        band_weight_percent=(by_band, percent),
        # These two stop a pixel, and so speak only of the bands that every algorithm needs.
        usable_weight_percent=(PIXEL, np.minimum(percent[..., 0], percent[..., 1])),
        has_irradiance=(PIXEL, np.broadcast_to(ultraviolet[1], solar_zenith_deg.shape)),
    )
    bands = bands.assign_coords(scanline=needed, wavelength=list(WAVELENGTHS_NM))
    warnings = [*band3.warnings, *band4.warnings]
    if not visible[1].any():
        warnings.append(f"{solar_path.name} has no usable irradiance in band 4")
    return bands.assign_attrs(irradiance_age_days=_days_between(solar_path, paths[3])), warnings


def rehearse_irradiance(path: Path) -> None:
    """Read what `read_level1b` will."""
    for band in _CENTRES_NM:
        read_irradiance(path, band)


def rehearse_radiance(
    paths: Mapping[str, Path], band: int, settings: BandSettings, region: RegionSettings
) -> None:
    """Read of one band what `read_level1b` will, but only announce the spectra."""
    with (
        open_radiance(paths[Product.BAND3], 3) as band3,
        open_radiance(paths[f"L1B_RA_BD{band}"], band) as file,
    ):
        bands, rows = _choose_scanlines(band3, file, region)
        _quality(file, rows[band])
        windows = _windows(file, band, paths[Product.IRRADIANCE], settings)
        sunlit = _sunlit(rows[band], bands["solar_zenith_angle"].values)
        file.announce_spectra(windows.channel, sunlit)


def _choose_scanlines(
    band3: RadianceFile, band4: RadianceFile, region: RegionSettings
) -> tuple[xr.Dataset, dict[int, Integers]]:
    """Return the geolocation of the region's scanlines, and their numbers in each band."""
    bands = band3.geolocation(partial(needed_scanlines, region=region))
    needed = bands["scanline"].values
    in_band4 = same_scanline(band4.times, band3.times)[needed]
    return bands.drop_vars("scanline"), {3: needed, 4: in_band4}


def _quality(file: RadianceFile, rows: Integers) -> xr.Dataset:
    return file.quality(Scanlines(rows[rows != NO_MATCH]))


def _sunlit(rows: Integers, solar_zenith_deg: Floats) -> Integers:
    return np.asarray(rows[(solar_zenith_deg < 90).any(axis=1) & (rows != NO_MATCH)])


def _windows(
    file: RadianceFile, band: int, solar_path: Path, settings: BandSettings
) -> BandWindows:
    # A cut-out whose pixels count from 0 may have lost their numbers.
    is_numbered = file.rows[-1] != len(file.rows) - 1
    solar = read_irradiance(solar_path, band, file.rows if is_numbered else None)
    if len(solar.wavelength_nm) != len(file.wavelength_nm):
        cause = (
            f"has {len(solar.wavelength_nm)} pixels; the radiance has {len(file.wavelength_nm)}, "
            "and does not tell which. Cut both alike, or along the scanlines only"
        )
        raise InputError(solar_path, cause)
    return make_windows(file.wavelength_nm, solar, _CENTRES_NM[band], settings.width_nm)


def _extract(
    file: RadianceFile,
    band: int,
    rows: Integers,
    solar_path: Path,
    solar_zenith_deg: Floats,
    settings: BandSettings,
) -> tuple[Floats, Booleans]:
    """Return the stacked `BandValues` at the file's scanlines `rows`, and who has irradiance."""
    windows = _windows(file, band, solar_path, settings)

    # The last row is where NO_MATCH points: it stays without any usable channel.
    own_zenith_deg = np.full((len(file.times) + 1, len(file.wavelength_nm)), np.nan, np.float32)
    own_zenith_deg[rows] = solar_zenith_deg
    values = np.full((3, *own_zenith_deg.shape, len(_CENTRES_NM[band])), np.nan, np.float32)
    values[2] = 0

    def extract(scanlines: Integers, spectra: Spectra) -> None:
        values[:, scanlines] = windows.extract(spectra, own_zenith_deg[scanlines])

    file.map_spectra(extract, windows.channel, _sunlit(rows, solar_zenith_deg))
    return values[:, rows], windows.has_irradiance


def _join_quality(band3: xr.Dataset, band4: xr.Dataset, rows: Integers) -> xr.Dataset:
    """Raise a flag where either band does."""
    other = band4.isel(scanline=rows) * xr.DataArray(rows != NO_MATCH, dims="scanline")
    raised = ("geolocation_flags", "south_atlantic_anomaly")
    return band3.assign({name: band3[name] | other[name] for name in raised})


def _days_between(earlier: Path, later: Path) -> int:
    first, second = ProductName.within(earlier.name), ProductName.within(later.name)
    return (second.day - first.day).days if first and second else 0
