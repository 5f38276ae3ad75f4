"""The part of the world that a campaign is about."""

import math
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from tropomi_aot.core.constants import EARTH_RADIUS_KM
from tropomi_aot.core.settings import Settings

_MOST_BOXES = 4


class Box(NamedTuple):
    """Limits in degrees, with west before east and both within 180 degrees of Greenwich."""

    west: float
    south: float
    east: float
    north: float


class Station(Settings):
    """A place. Planning looks up the position of an AERONET site that has only its name."""

    name: str = Field(min_length=1)
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=360)

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("needs both latitude and longitude, or neither")
        return self


_StationOrName = Annotated[
    Station,
    BeforeValidator(
        lambda value: {"name": value} if isinstance(value, str) else value,
        json_schema_input_type=Station | str,
    ),
]


class RegionSettings(Settings):
    """A box, polygons, the surroundings of stations, or several of these.

    Other forms are a GeoJSON file's path, {bbox: [W, S, E, N]} and {lat: 52.1, lon: 5.2}. Leave
    the section out for the whole world.
    """

    west: float | None = Field(default=None, ge=-180, le=360)
    """The box runs eastwards from this longitude, across the antimeridian if need be."""

    east: float | None = Field(default=None, ge=-180, le=360)
    """The longitude at which the box ends."""

    south: float | None = Field(default=None, ge=-90, le=90)
    """The lowest latitude of the box."""

    north: float | None = Field(default=None, ge=-90, le=90)
    """The highest latitude of the box."""

    polygon: str | None = None
    """A GeoJSON file or geometry, WKT, or a list of corners as [longitude, latitude]."""
    stations: tuple[_StationOrName, ...] = ()
    """Names of AERONET sites, or places such as {name: Home, latitude: 52.1, longitude: 5.2}."""

    radius_km: float = Field(default=200, gt=0, le=5000)
    """How far the region reaches around each station."""

    @model_validator(mode="after")
    def _has_a_whole_box_or_none(self) -> Self:
        if (self.west, self.east, self.south, self.north).count(None) not in (0, 4):
            raise ValueError("a box needs all of west, east, south and north")
        if self.south is not None and self.north is not None and self.south >= self.north:
            raise ValueError("south must be less than north")
        if self.west is not None and self.west == self.east:
            raise ValueError("west and east must differ; -180 and 180 go all around")
        return self

    @property
    def is_global(self) -> bool:
        """Whether nothing is left out."""
        return self.west is None and not self.stations and not self.polygon

    @property
    def positions(self) -> list[tuple[float, float]]:
        """The latitude and longitude of each station whose position is known."""
        pairs = ((station.latitude, station.longitude) for station in self.stations)
        return [(north, east) for north, east in pairs if north is not None and east is not None]

    def box(self, margin_km: float) -> list[Box]:
        """Return the widened box: none, one, or its parts on either side of the antimeridian."""
        if self.west is None or self.east is None or self.south is None or self.north is None:
            return []
        width_deg = (self.east - self.west) % 360 or 360
        return _widened(self.west, width_deg, self.south, self.north, margin_km)

    def cover(self, margin_km: float) -> list[Box]:
        """Return boxes that together hold the whole region and a margin."""
        boxes = self.box(margin_km) + self.around_polygons(margin_km)
        for position in self.positions:
            boxes += around(*position, self.radius_km + margin_km)
        return boxes

    def around_polygons(self, margin_km: float) -> list[Box]:
        """Return a few boxes that hold the polygons and a margin."""
        if not self.polygon:
            return []
        import shapely  # only such a region needs it

        parts = shapely.get_parts(shapely.from_wkt(self.polygon))
        if len(parts) > _MOST_BOXES:
            is_west = shapely.bounds(parts)[:, 0] < 0
            parts = [shapely.union_all(parts[side]) for side in (is_west, ~is_west) if side.any()]
        limits = shapely.bounds(parts).tolist()
        return [box for w, s, e, n in limits for box in _widened(w, e - w, s, n, margin_km)]


def around(latitude: float, longitude: float, radius_km: float) -> list[Box]:
    """Return the box around a circle, or its parts on either side of the antimeridian."""
    return _widened(longitude, 0, latitude, latitude, radius_km)


def position_name(latitude: float, longitude: float) -> str:
    """Name a place such as '23.56S_46.73W'."""
    east = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.2f}{'NS'[latitude < 0]}_{abs(east):.2f}{'EW'[east < 0]}"


def _widened(
    west: float, width_deg: float, south: float, north: float, margin_km: float
) -> list[Box]:
    margin_deg = math.degrees(margin_km / EARTH_RADIUS_KM)
    south, north = max(-90, south - margin_deg), min(90, north + margin_deg)
    sideways_deg = margin_deg / math.cos(math.radians(max(-south, north)))
    width_deg += 2 * sideways_deg
    if width_deg >= 360:
        return [Box(-180, south, 180, north)]
    west = (west - sideways_deg + 180) % 360 - 180
    east = west + width_deg
    beyond = [Box(-180, south, east - 360, north)] if east > 180 else []
    return [Box(west, south, min(east, 180), north), *beyond]
