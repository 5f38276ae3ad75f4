"""Granules: the pieces in which reflectance files hold an overpass, and which may overlap.

The functions take scenes or products in order of time. Whole orbits pass through them unchanged.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Booleans, any_along_last
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.scene.matching import NO_MATCH, nearest_pixel

SAME_OVERPASS = np.timedelta64(2, "m")
"""The longest gap between its granules: some 800 km of flight."""
REPEATED = "is_repeated"
LAST_ORBIT = 99_999
"""Of Sentinel-5P. A granule's number is larger, being its start in seconds."""

_ALIKE = "instrument", "algorithm"
_SAME_PIXEL_KM, _SAME_SCANLINE = 0.2, np.timedelta64(1, "s")


def each_pixel_once(swaths: Iterable[xr.Dataset]) -> Iterator[xr.Dataset]:
    """Take the position from each pixel that an earlier granule has too, and mark it `REPEATED`.

    A pixel stays if only the later granule has a usable value.
    """
    earlier: list[xr.Dataset] = []
    for swath in swaths:
        earlier = [one for one in earlier if _are_near(one, swath, _SAME_SCANLINE)]
        if earlier:
            repeated = xr.Variable(PIXEL, np.any([_repeats(swath, one) for one in earlier], axis=0))
            places = {"latitude", "latitude_bounds"} & swath.keys()
            swath = swath.assign({name: swath[name].where(~repeated) for name in places})
            swath[REPEATED] = repeated
        earlier.append(swath)
        yield swath


def with_neighbours(swaths: Iterable[xr.Dataset]) -> Iterator[tuple[xr.Dataset, list[xr.Dataset]]]:
    """Yield each swath with all granules that may share its overpasses, itself among them."""
    passed, waiting = list[xr.Dataset](), list[xr.Dataset]()
    for swath in chain(each_pixel_once(swaths), [None]):
        while waiting and (swath is None or not _are_near(waiting[0], swath, SAME_OVERPASS)):
            passed = [one for one in passed if _are_near(one, waiting[0], SAME_OVERPASS)]
            yield waiting[0], [*passed, *waiting]
            passed.append(waiting.pop(0))
        if swath is not None and _span(swath):
            waiting.append(swath)
        elif swath is not None:
            yield swath, [swath]


def joined(swaths: Sequence[xr.Dataset]) -> xr.Dataset:
    """Put granules one after the other, with the `orbit` of each scanline."""
    width, parts = max(one.sizes["ground_pixel"] for one in swaths), []
    for swath in swaths:
        count, own_width = (swath.sizes[axis] for axis in PIXEL)
        part = swath.drop_vars([*PIXEL, REPEATED], errors="ignore")
        part = part.pad(ground_pixel=(0, width - own_width), mode="edge")
        part["latitude"].values[:, own_width:] = np.nan
        parts.append(part.assign(orbit=("scanline", np.full(count, swath.attrs["orbit"]))))
    whole = xr.concat(parts, "scanline", data_vars="minimal", join="exact", combine_attrs="drop")
    simulated = any(one.attrs["simulated"] for one in swaths)
    return whole.assign_attrs(swaths[0].attrs, simulated=simulated)


def _span(swath: xr.Dataset) -> tuple[np.datetime64, np.datetime64] | None:
    """Return the first and the last time of a granule; None for an orbit, or without any time."""
    about, times = swath.attrs, swath["time"].values
    is_granule = about.get("orbit", 0) > LAST_ORBIT or about.get("light") == "reflectance"
    return (
        (np.nanmin(times), np.nanmax(times)) if is_granule and not np.isnat(times).all() else None
    )


def _are_near(first: xr.Dataset, second: xr.Dataset, gap: np.timedelta64) -> bool:
    one, other = _span(first), _span(second)
    is_alike = all(first.attrs.get(key) == second.attrs.get(key) for key in _ALIKE)
    return bool(one and other and is_alike and max(one[0] - other[1], other[0] - one[1]) <= gap)


def _repeats(swath: xr.Dataset, earlier: xr.Dataset) -> Booleans:
    index = nearest_pixel(earlier, swath, np.ones(earlier["latitude"].shape, bool), _SAME_PIXEL_KM)
    then = earlier["time"].values[index // earlier.sizes["ground_pixel"]]
    is_same = (index != NO_MATCH) & (abs(then - swath["time"].values[:, None]) <= _SAME_SCANLINE)
    if "qa_value" not in swath:
        return np.asarray(is_same)
    was_usable, is_usable = (any_along_last(one["qa_value"].values > 0) for one in (earlier, swath))
    return np.asarray(is_same & (was_usable.take(index) | ~is_usable))
