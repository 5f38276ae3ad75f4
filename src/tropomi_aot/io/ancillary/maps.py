"""Sampling a large latitude-longitude grid at some pixels, reading only the tiles under them."""

from collections.abc import Sequence

import netCDF4
import numpy as np

from tropomi_aot.core.arrays import Floats, Integers
from tropomi_aot.io import quantities
from tropomi_aot.io.netcdf import Selection, Variable, read_floats, require_variable, variable_error

_TILE_CELLS = 360
_BAND_TOLERANCE_NM = 2.0


class MapSampler:
    """Finds the nearest cell of each pixel once, for all variables of a file."""

    def __init__(
        self, file: netCDF4.Dataset, latitude: Floats, longitude: Floats, *, edges: bool = False
    ) -> None:
        """`edges` says that the file's coordinates are where its cells begin."""
        north, east = (require_variable(file, name, name[:3]) for name in ("latitude", "longitude"))
        self.axes = north.dimensions[0], east.dimensions[0]
        self._shape = latitude.shape
        rows = _nearest_cell(north, quantities.LATITUDE, latitude.ravel(), edges)
        columns = _nearest_cell(east, quantities.LONGITUDE, longitude.ravel(), edges)
        inside = np.flatnonzero((rows >= 0) & (columns >= 0))
        tile = rows[inside] // _TILE_CELLS * east.size + columns[inside] // _TILE_CELLS
        order = np.argsort(tile, kind="stable")
        groups = np.split(inside[order], np.flatnonzero(np.diff(tile[order])) + 1)
        self._tiles = [(pixels, rows[pixels], columns[pixels]) for pixels in groups if len(pixels)]

    def sample(self, variable: Variable, select: Selection, keep: Sequence[str] = ()) -> Floats:
        """Return values in the shape of the pixels, then the axes to `keep`; NaN off the map."""
        kept = [variable.shape[variable.dimensions.index(axis)] for axis in keep]
        values = np.full((int(np.prod(self._shape)), *kept), np.nan, np.float32)
        for pixels, rows, columns in self._tiles:
            box = [slice(int(cells.min()), int(cells.max()) + 1) for cells in (rows, columns)]
            within = {**select, **dict(zip(self.axes, box, strict=True))}
            tile = read_floats(variable, (*self.axes, *keep), within)
            cells = (rows - box[0].start) * tile.shape[1] + columns - box[1].start
            values[pixels] = tile.reshape(-1, *kept).take(cells, axis=0)
        return values.reshape(*self._shape, *kept)


def spread_over(file: netCDF4.Dataset, most: int) -> tuple[Floats, Floats]:
    """Return latitudes and longitudes of cells all over a file's map, `most` along each axis."""
    axes = []
    for name, quantity in (("latitude", quantities.LATITUDE), ("longitude", quantities.LONGITUDE)):
        values = read_axis(require_variable(file, name, name[:3]), quantity)
        axes.append(values[np.linspace(0, len(values) - 1, min(most, len(values))).astype(int)])
    latitude, longitude = np.meshgrid(*axes)
    return latitude, longitude


def read_axis(variable: Variable, quantity: quantities.Quantity) -> Floats:
    """Read a coordinate, which must be complete."""
    values = quantity.convert(read_floats(variable, variable.dimensions[:1]), variable)
    if np.isnan(values).any():
        raise variable_error(variable, "has missing or impossible values")
    return values.astype(float)


def read_even_axis(variable: Variable, quantity: quantities.Quantity) -> tuple[float, float]:
    """Return the first value and the step of an evenly spaced coordinate."""
    values = read_axis(variable, quantity)
    if quantity is quantities.LONGITUDE:  # a cut-out may cross the meridian where they jump
        values = np.unwrap(values, period=360)
    step = (values[-1] - values[0]) / max(1, len(values) - 1)
    if step == 0 or not np.allclose(np.diff(values), step, rtol=0.01):
        raise variable_error(variable, "is not an evenly spaced axis")
    return float(values[0]), float(step)


def _nearest_cell(
    axis: Variable, quantity: quantities.Quantity, degrees: Floats, edges: bool
) -> Integers:
    """Return indices along an axis; -1 for positions that are missing or beyond it."""
    first, step = read_even_axis(axis, quantity)
    cells = (degrees.astype(float) - first) / step + (0 if edges else 0.5)
    if quantity is quantities.LONGITUDE:
        cells %= 360 / abs(step)
    # A hair's breadth keeps the poles, and rounding in the file's coordinates, on the map.
    inside = (cells > -0.01) & (cells < axis.size + 0.01)
    return np.where(inside, np.clip(cells, 0, axis.size - 1), -1).astype(np.int64)


def select_band(file: netCDF4.Dataset, wavelength_nm: float) -> dict[str, int]:
    """Return the axis and index of the file's band at a wavelength."""
    variable = require_variable(file, "wavelength")
    distance_nm = np.abs(read_axis(variable, quantities.WAVELENGTH_NM) - wavelength_nm)
    if distance_nm.min() > _BAND_TOLERANCE_NM:
        raise variable_error(variable, f"has no band at {wavelength_nm:g} nm")
    return {variable.dimensions[0]: int(distance_nm.argmin())}
