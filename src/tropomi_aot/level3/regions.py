"""The boxes over which time series and comparisons are averaged."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tropomi_aot.core.arrays import Booleans, Floats
from tropomi_aot.core.settings import Settings


class Region(Settings):
    """A box in degrees. It crosses the antimeridian if its east is less than its west."""

    name: str = Field(min_length=1, max_length=60)
    south: float = Field(ge=-90, le=90)
    north: float = Field(ge=-90, le=90)
    west: float = Field(ge=-180, le=180)
    east: float = Field(ge=-180, le=180)

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.south >= self.north:
            raise ValueError("south must be less than north")
        if self.width_deg == 0:
            raise ValueError("west and east must differ")
        return self

    @property
    def width_deg(self) -> float:
        """The span of longitudes."""
        return self.east - self.west + (360 if self.east < self.west else 0)

    def contains(self, latitude: Floats, longitude: Floats) -> Booleans:
        """Tell which positions lie within. The southern and western edges belong to the box."""
        between_parallels = (latitude >= self.south) & (latitude < self.north)
        inside: Booleans = between_parallels & ((longitude - self.west) % 360 < self.width_deg)
        return inside


GLOBAL = Region(name="global", south=-90, north=90, west=-180, east=180)
OWN_REGION = "region"
"""The name of the time series of the campaign file's `region`."""

# Torres et al. (2020), Atmos. Meas. Tech. 13, 6789: sections 3.3 and 4.2.
PUBLISHED_REGIONS = (
    Region(name="eastern_us", south=25, north=45, west=-90, east=-60),
    Region(name="southern_africa", south=-25, north=-5, west=15, east=35),
    Region(name="sahara", south=15, north=30, west=-10, east=30),
    Region(name="south_america", south=-40, north=0, west=-85, east=-35),
)


def _named_once(regions: tuple[Region, ...]) -> tuple[Region, ...]:
    names = [region.name for region in (GLOBAL, *regions)]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the name '{name}' is taken already")
    return regions


Regions = Annotated[tuple[Region, ...], AfterValidator(_named_once)]
