"""The `report` section of the campaign file."""

from pydantic import Field

from tropomi_aot.core.settings import Settings


class ReportSettings(Settings):
    """What results/report/index.html shows."""

    station_figures: int = Field(default=36, ge=0, le=200)
    """How many stations get a figure for a paper: published ones first, then the best matched."""
