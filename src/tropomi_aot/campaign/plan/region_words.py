"""A campaign's region in words and numbers, so that its user sees what was understood."""

import math

from tropomi_aot.core.constants import EARTH_RADIUS_KM
from tropomi_aot.core.spelling import counted
from tropomi_aot.scene.region_settings import Box, RegionSettings

_STATIONS_SHOWN = 8
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def describe_region(region: RegionSettings) -> list[str]:
    """Return a phrase for each part of a region."""
    parts = ["the whole world"] * region.is_global
    if boxes := region.box(0):
        parts.append(f"the box {_limits(boxes[0]._replace(east=boxes[-1].east))}")
    if region.polygon:
        parts.append(f"polygons within {'; and '.join(map(_limits, region.around_polygons(0)))}")
    for station, (north, east) in zip(
        region.stations[:_STATIONS_SHOWN], region.positions, strict=False
    ):
        place = f"{_degrees(north, 'NS')} {_degrees((east + 180) % 360 - 180, 'EW')}"
        parts.append(f"{region.radius_km:g} km around {station.name} at {place}")
    if (more := len(region.stations) - _STATIONS_SHOWN) > 0:
        parts.append(f"the same around {counted(more, 'more station')}")
    return parts


def doubt_about(region: RegionSettings) -> str | None:
    """Return a warning if a box goes the long way round."""
    if region.west is None or region.east is None or region.west < region.east:
        return None
    if (width_deg := (region.east - region.west) % 360) <= 180:
        return None
    return (
        f"the box runs eastwards from {region.west:g} to {region.east:g}, and so is {width_deg:g} "
        f"degrees wide. Are west and east swapped? Then it would be {360 - width_deg:g} wide"
    )


def _limits(box: Box) -> str:
    width_deg, height_deg = (box.east - box.west) % 360 or 360, box.north - box.south
    width_km = width_deg * _KM_PER_DEGREE * math.cos(math.radians((box.south + box.north) / 2))
    return (
        f"{_degrees(box.west, 'EW')} to {_degrees(box.east, 'EW')}, "
        f"{_degrees(box.south, 'NS')} to {_degrees(box.north, 'NS')} "
        f"({width_deg:.4g} by {height_deg:.4g} degrees, "
        f"about {width_km:,.0f} by {height_deg * _KM_PER_DEGREE:,.0f} km)"
    )


def _degrees(angle: float, sides: str) -> str:
    return f"{round(abs(angle), 2):g} {sides[angle < 0]}"
