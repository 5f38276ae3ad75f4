"""A climatology's months are those that its coordinate says."""

import calendar

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import DAY
from tropomi_aot.campaign.plan.preflight import check_inputs
from tropomi_aot.config.model import load_config
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.ancillary.climatology import read_layer_height_km
from tropomi_aot.io.inspection import describe

YEAR, BY_NAME, WINTER_FIRST = [*range(1, 13)], [1, 10, 11, 12, *range(2, 10)], [12, 1, 2, 3, 4]


def write(path, months, axis="month", spell=lambda month: month, **options):
    """Its value is the number of the month."""
    heights = np.float32(months)[:, None, None] * np.ones((2, 2), "f4")
    labels = {axis: [spell(month) for month in months]} if spell else {}
    field = xr.DataArray(heights, {"lat": [0, 1], "lon": [0, 1], **labels}, (axis, "lat", "lon"))
    field.rename("aerosol_layer_height").to_netcdf(path, **options)
    return path


def in_april(path):
    return read_layer_height_km(path, 4, np.zeros(1), np.zeros(1)).item()


SPELLINGS = {
    "numbers": ("month", lambda month: month),
    "middles": ("mon", lambda month: month + 0.5),
    "from zero": ("month", lambda month: month - 1),
    "names": ("month", lambda month: calendar.month_name[month].upper()),
    "short names": ("Month", lambda month: calendar.month_abbr[month]),
    "texts": ("month", lambda month: f"{month:02d}"),
    "with a year": ("time", lambda month: 201900 + month),
    "times": ("time", lambda month: pd.Timestamp(2019, month, 15)),
}


@pytest.mark.parametrize("months", [BY_NAME, WINTER_FIRST])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_months_in_any_order_and_spelling(tmp_path, months, spelling):
    assert in_april(write(tmp_path / "map.nc", months, *SPELLINGS[spelling])) == 4


def test_names_as_characters_and_a_month_without_its_axis(tmp_path):
    path = write(tmp_path / "map.nc", BY_NAME, *SPELLINGS["names"], format="NETCDF3_CLASSIC")
    assert in_april(path) == 4
    whole = xr.load_dataset(write(path, YEAR))
    whole.sel(month=4).to_netcdf(path)
    assert in_april(path) == 4
    whole.sel(month=5).to_netcdf(path)
    with pytest.raises(InputError, match="has no month 4, only 5"):
        in_april(path)


def test_only_a_whole_year_without_a_coordinate_is_taken_by_place(tmp_path):
    assert in_april(write(tmp_path / "map.nc", YEAR, "any", None)) == 4
    assert in_april(write(tmp_path / "map.nc", [7], *SPELLINGS["times"])) == 7  # a year's mean


@pytest.mark.parametrize(
    ("months", "spell", "cause"),
    [
        ([3, 4, 5], None, "nor a coordinate that tells its months"),
        ([4, 5, 4], int, "has month 4 2 times"),
        ([4, 5], lambda month: f"season {month}", "does not hold months"),
    ],
)
def test_what_stays_unclear_is_refused(tmp_path, months, spell, cause):
    with pytest.raises(InputError, match=cause):
        in_april(write(tmp_path / "map.nc", months, "month", spell))


def test_a_plan_needs_one_of_its_months_and_inspect_takes_any(case):
    config = load_config(case.campaign_file(period={"start": DAY.replace(month=7)}))
    dler = xr.load_dataset(path := case.folder / "dler.nc").isel(month=[DAY.month - 1])
    dler.assign_coords(month=[8]).to_netcdf(path)
    assert "has no month 7, only 8" in check_inputs(config, case.workdir)[0]
    dler.assign_coords(month=[2]).to_netcdf(path)
    with pytest.raises(InputError, match="has no month 7, only 2"):
        check_inputs(config, case.workdir)
    assert "0.04" in describe(path)["albedo"]["388 nm"]
