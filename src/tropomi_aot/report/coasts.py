"""Coastlines for the page's map, traced on the land mask."""

import numpy as np
import shapely
from contourpy import contour_generator

from tropomi_aot.core.arrays import Floats
from tropomi_aot.io.ancillary.land_mask import CELLS_PER_DEGREE, is_land
from tropomi_aot.report.base_map import Extent

_NEAR_DEG, _FAR_DEG, _MARGIN_DEG, _SMALL_MAP_DEG = 0.04, 0.12, 5, 130


def coastlines(extent: Extent) -> tuple[Floats, Floats]:
    """Return longitudes and latitudes all around the extent's middle, with NaN between the lines.

    They are finest within a regional extent.
    """
    west = round((extent.west + extent.east) / 2) - 180
    east_deg = west + (np.arange(360 * CELLS_PER_DEGREE) + 0.5) / CELLS_PER_DEGREE
    north_deg = (np.arange(180 * CELLS_PER_DEGREE) + 0.5) / CELLS_PER_DEGREE - 90
    land = is_land(north_deg[:, np.newaxis], east_deg)
    traced = contour_generator(east_deg, north_deg, land, line_type="Separate").lines(0.5)
    lines = np.array([shapely.LineString(line) for line in traced])
    view = shapely.box(extent.west, extent.south, extent.east, extent.north).buffer(_MARGIN_DEG)
    is_near = shapely.intersects(view, lines) & (extent.east - extent.west < _SMALL_MAP_DEG)
    is_kept = is_near | (shapely.length(lines) > 5 * _FAR_DEG)
    simple = shapely.simplify(lines[is_kept], np.where(is_near, _NEAR_DEG, _FAR_DEG)[is_kept])
    corners, line = shapely.get_coordinates(simple, return_index=True)
    longitudes, latitudes = np.insert(corners, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T
    return longitudes, latitudes
