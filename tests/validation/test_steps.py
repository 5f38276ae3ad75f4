"""From station files to CSV, through the stored tables."""

import hashlib
import json

import numpy as np
import pytest
import xarray as xr

from tests.support import match_products, summarise, validating
from tests.validation.products import NOON, product
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.products.csv_table import read_csv
from tropomi_aot.io.products.stored_table import read_table, write_table
from tropomi_aot.simulate.aeronet import write_direct_sun
from tropomi_aot.stages import validation as steps
from tropomi_aot.validation.aeronet.settings import ValidationSettings

SETTINGS = ValidationSettings(protocols=["knmi"])


@pytest.fixture
def station(tmp_path):
    path = tmp_path / "station.lev20"
    times = NOON + np.array([-900, 900, 901, 86_400], "timedelta64[s]")
    aod = {500: np.array([0.2, np.nan, 0.9, 0.5]), 440: np.full(4, 0.4), 675: np.full(4, 0.4)}
    write_direct_sun(path, "=1+1", 10, -20, 5, times, aod)
    return path


@pytest.fixture
def validate(tmp_path, monkeypatch):
    """Run the three steps on a list of days, each a list of tiny products."""
    reader = "tropomi_aot.io.products.aer_ot.read_product"
    monkeypatch.setattr(reader, lambda path, names: xr.load_dataset(path))

    def stored(product):
        product.assign_attrs(tables="a/b").to_netcdf(path := tmp_path / f"{id(product)}.nc")
        return path

    def validate(source, days):
        campaign, stations = validating(source, SETTINGS), tmp_path / "stations.nc"
        steps.read_aeronet(campaign, stations, stations.with_suffix(".json"))
        tables = [tmp_path / f"day{number}.nc" for number in range(len(days))]
        for products, table in zip(days, tables, strict=True):
            match_products(campaign, list(map(stored, products)), stations, table)
        outputs = tmp_path / "matchups.csv", tmp_path / "statistics.csv"
        summarise(campaign, tables, stations, tmp_path)
        matchups, statistics = (read_csv(path, ["station"]) for path in outputs)
        return matchups, statistics.query("aerosol_type == 'all'").reset_index()

    return validate


def test_simulated_days_give_marked_matchups_and_statistics(validate, station):
    days = [[product(10, -20, 0.3)], [], [product(10, -20, 0.8, seconds=86_400, orbit=21)]]
    matchups, statistics = validate(station, days)
    assert matchups["aeronet_time"].tolist() == [
        "2020-02-01T11:45:00Z",
        "2020-02-01T12:15:00Z",
        "2020-02-02T12:00:00Z",
    ]
    assert matchups["aeronet_value"].tolist() == [0.2, 0.4, 0.5]
    assert matchups["aeronet_method"].tolist() == ["measured", "interpolated", "measured"]
    assert statistics["station"].tolist() == ["all", "=1+1"]
    assert statistics.loc[1, ["n", "overpasses", "bias"]].tolist() == pytest.approx([3, 2, 0.1])
    assert matchups["simulated"].tolist() + statistics["simulated"].tolist() == [True] * 5


@pytest.mark.parametrize(
    "days",
    [
        [],
        [[]],
        [[product(50, 50, 0.3)]],
        [[product(10, -20, 0.3, seconds=40_000)]],
        [[product(10, -20, 0.3, seconds=np.nan)]],
        [[product([], [], [])]],
    ],
    ids=["no days", "no products", "elsewhere", "at another time", "no times", "no pixels"],
)
def test_nothing_to_match_gives_tables_with_only_a_header(validate, station, days):
    for table in validate(station, days):
        assert table.empty
        assert {"protocol", "quantity", "station", "simulated"} <= set(table)


def test_a_real_station_matches_an_overpass(validate, shared):
    seconds = (np.datetime64("2019-04-15T17:08") - NOON) / np.timedelta64(1, "s")
    source = shared / "reference" / "aeronet" / "20190101_20191231_Sao_Paulo.lev20"
    matchups, statistics = validate(source, [[product(-23, -46, 0.2, seconds=seconds)]])
    assert matchups["aeronet_time"].str[11:16].tolist() == ["17:07", "17:14"]
    assert statistics["station"].tolist() == ["all", "Sao_Paulo"]
    assert not statistics["simulated"].any()


def test_a_table_has_its_provenance_beside_it_and_no_formula_in_it(validate, station, tmp_path):
    validate(station, [[product(10, -20, 0.3)]])
    assert ",'=1+1," in (tmp_path / "statistics.csv").read_text()
    described = json.loads((tmp_path / "statistics.json").read_text())
    assert dict(described["inputs"]) == {
        path.name: f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"
        for path in (station, tmp_path / "day0.nc")
    }
    assert (described["tables"], described["format_version"]) == (["a/b"], 1)
    assert described["settings"]["protocols"] == ["knmi"]
    assert described["software"].startswith("tropomi-aot 0.")


def test_a_cloudy_overpass_counts_in_the_sampling_alone(validate, station, tmp_path):
    days = [[product(10, -20, 0.3)], [], [product(10, -20, 0.8, seconds=86_400, qa=0)]]
    matchups, _ = validate(station, days)
    assert len(matchups) == 2
    assert (tmp_path / "sampling.csv").read_text().splitlines()[1:] == [
        "knmi,500,all,all,2,1,0.4,0.3,1,0,0,true",
        "knmi,500,station,'=1+1,2,1,0.4,0.3,1,0,0,true",
    ]
    assert json.loads((tmp_path / "sampling.json").read_text())["tables"] == ["a/b"]


def test_a_day_of_an_earlier_release_has_matchups_but_no_overpasses(validate, station, tmp_path):
    validate(station, [[product(10, -20, 0.3)]])
    day, outputs = (
        tmp_path / "day0.nc",
        [tmp_path / f"{name}.csv" for name in ("matchups", "sampling")],
    )
    write_table(day, read_table(day, "matchups"), "matchups")
    campaign = validating(station, SETTINGS)
    assert summarise(campaign, [day], tmp_path / "stations.nc", tmp_path) == []
    assert [len(read_csv(path, [])) for path in outputs] == [2, 0]


def test_unscreened_data_get_a_note(station, tmp_path):
    assert (
        steps.read_aeronet(validating(station), tmp_path / "stations.nc", tmp_path / "hours") == []
    )
    station.write_text(station.read_text().replace("lev20", "lev10"))
    (note,) = steps.read_aeronet(validating(station), tmp_path / "stations.nc", tmp_path / "hours")
    assert "4 measurements are level 1.0" in note


def test_a_source_without_usable_files_leaves_no_output(tmp_path):
    with pytest.raises(InputError, match="no usable AERONET file"):
        steps.read_aeronet(validating(tmp_path), tmp_path / "stations.nc", tmp_path / "hours")
    assert list(tmp_path.iterdir()) == []


def test_an_overpass_that_midnight_cuts_in_two_counts_once_and_the_next_one_again(
    validate, station
):
    before = product([9.9, 9.8], -20, 0.3, orbit=10**8)
    after = product(10.1, -20, 0.9, seconds=20, orbit=10**8 + 20)
    next_day = product(10, -20, 0.8, seconds=86_400, orbit=10**8 + 86_400)
    matchups, _ = validate(station, [[before], [after], [next_day]])
    assert matchups["satellite_value"].tolist() == pytest.approx([0.3, 0.3, 0.8])
