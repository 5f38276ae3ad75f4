"""The shared cases of inputs as people have them, and more of their kinds on the same orbit."""

import os
import re
import runpy
import shutil
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tropomi_aot
from tests.support import cli, grid_products, match_products, process_orbit, summarise
from tropomi_aot.campaign.plan.planning import planned
from tropomi_aot.campaign.plan.station_cover import describe_stations
from tropomi_aot.config.model import load_config
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.products.level3_file import read_headers
from tropomi_aot.stages import validation

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("field"),
    pytest.mark.filterwarnings("ignore::UserWarning", "ignore::ResourceWarning"),
]

AS_PLAIN = [
    *("plain", "zipped", "name_suffix", "empty_twin", "night_rows", "gzipped", "joined", "ship"),
    *("american_dates", "german_dates", "two_downloads", "one_time_column"),
    *("months_by_file_name", "one_month"),
]
OF_OTHER_PIXELS = ["new_epoch", "typed", "geojson", "two_cutouts", "opendap"]
OF_GRANULES = ["two_granules", "signed_zenith", "corners_by_rows"]
OF_THE_MACHINE = ["from_the_future", "site_profile", "notebook"]
ALONE = ["minus_one", "local_time", "mountain", "held_open"]
AERONET, OURS = [0.204, 0.272, 0.349], [0.21, 0.21, 0.32]


class Field:
    """Writes cases into copies of the plain one, and does their steps without Snakemake."""

    def __init__(self, shared, folders):
        with mock.patch.object(sys, "path", list(sys.path)), mock.patch.dict(sys.modules):
            first, self.more = (runpy.run_path(f"{shared}/field/{n}.py") for n in ("make", "more"))
        self.cases, self._folders = first["CASES"] | self.more["CASES"], folders
        first["start"](plain := folders.mktemp("field") / "plain")
        first["add"](plain, "table: {resolution: coarse}")
        self._plain = plain

    def write(self, *changes):
        folder = shutil.copytree(self._plain, self._folders.mktemp("case") / "case")
        for change in changes:
            self.cases.get(change, change)(folder)
        return folder

    def granules(self, change):
        return self.write(lambda folder: self.more["own_granules"](folder, change))

    def process(self, folder):
        """Leaves the day's grid and the validation's tables in the folder. Returns warnings."""
        with planned(load_config(folder / "campaign.yaml"), folder / "work") as (campaign, plan, _):
            assert "Sao_Paulo has measurements on" in str(describe_stations(campaign))
            made = [process_orbit(campaign, orbit) for orbit in plan.orbits]
            products, stations = [path for path, _ in made], folder / "stations.nc"
            notes = validation.read_aeronet(campaign, stations, folder / "hours")
            match_products(campaign, products, stations, folder / "day.nc")
            notes += summarise(campaign, [folder / "day.nc"], stations, folder)
        return products, notes + [warning for _, some in made for warning in some]

    def results(self, folder):
        """Return the match-ups, the area that the grid weighs, and its count of pixels."""
        products, _ = self.process(folder)
        grid_products(products, pd.Timestamp("2019-04-15").date(), path := folder / "grid.nc")
        with xr.open_dataset(path) as grid:
            area = float(grid["aerosol_optical_thickness_weight"].sel(wavelength=388).sum())
        return right_matchups(folder), area, read_headers([path])[0].pixel_counts


def right_matchups(folder):
    matchups = pd.read_csv(folder / "matchups.csv").query("station == 'Sao_Paulo'")
    np.testing.assert_allclose(matchups["aeronet_value"], AERONET, atol=5e-4)
    np.testing.assert_allclose(matchups["satellite_value"], OURS, atol=0.03)
    assert matchups["satellite_time"].str.startswith("2019-04-15T17").all()
    return matchups[["satellite_value", "pixels"]].reset_index(drop=True)


@pytest.fixture(scope="module")
def field(shared, tmp_path_factory, tables):
    return Field(shared, tmp_path_factory)


@pytest.fixture(scope="module")
def plain(field):
    field.process(folder := field.write())
    return right_matchups(folder)


@pytest.fixture(scope="module")
def whole_granule(field):
    return field.results(field.granules(lambda data: [data]))


def test_every_shared_case_is_among_these(field):
    assert set(field.cases) == {*AS_PLAIN, *OF_OTHER_PIXELS, *OF_GRANULES, *OF_THE_MACHINE, *ALONE}


@pytest.mark.parametrize("name", AS_PLAIN + OF_OTHER_PIXELS)
def test_a_case_gives_the_three_matchups(field, plain, name):
    _, notes = field.process(folder := field.write(name))
    matchups = right_matchups(folder)
    assert len(pd.read_csv(folder / "matchups.csv")) == 3
    if name in AS_PLAIN:
        pd.testing.assert_frame_equal(matchups, plain)
    assert not [note for note in notes if "left out" not in note]


def test_minus_one_is_missing_as_minus_999_is(field):
    """The case also takes 380 and 500 nm from one row, so two values are interpolated."""
    folder, twin = field.write("minus_one"), field.write("minus_one")
    path = twin / "aeronet/station.lev20"
    path.write_text(re.sub(r"(?m)(?<=,)-1(?=,|$)", "-999.", path.read_text()))
    assert field.process(twin)[1] == []
    assert "'-1' is no measurement" in field.process(folder)[1][0]
    ours, theirs = (pd.read_csv(one / "matchups.csv") for one in (folder, twin))
    pd.testing.assert_frame_equal(ours, theirs)
    np.testing.assert_allclose(ours["aeronet_value"], AERONET, atol=0.01)


def test_local_times_are_refused_with_their_offset(field):
    with pytest.raises(InputError, match=r"Day_of_Year\(Fraction\) by -3.0 hours.*local"):
        field.process(field.write("local_time"))


def overlapping(data):
    return [data.isel(scanline=[0, 1, 2]), data.isel(scanline=[1, 2, 3]), data.isel(scanline=[3])]


def side_by_side(data):
    nearest = int(np.abs(data["longitude"][0] + 46.73).argmin("ground_pixel"))
    return [data.isel(ground_pixel=part) for part in (slice(nearest + 3), slice(nearest - 3, None))]


def corners_in_any_order(data):
    order = np.random.default_rng(0).random(data["latitude_bounds"].shape).argsort()
    for name in ("latitude_bounds", "longitude_bounds"):
        data[name].values = np.take_along_axis(data[name].values, order, -1)
    return [data]


def zenith_signed_along_one_azimuth(data):
    zenith, azimuth = data["viewing_zenith_angle"].values, data["viewing_azimuth_angle"].values
    is_west = np.sin(np.radians(azimuth)) > 0
    zenith[is_west] *= -1
    azimuth[is_west] += 180
    return [data]


def unwrapped(data):
    turns = {"longitude": -360, "longitude_bounds": -360, "solar_azimuth_angle": -360}
    return [data.assign({name: data[name] + turn for name, turn in turns.items()})]


@pytest.mark.parametrize(
    "change",
    [
        *OF_GRANULES,
        *(overlapping, side_by_side, corners_in_any_order),
        *(zenith_signed_along_one_azimuth, unwrapped),
    ],
)
def test_granules_give_what_the_whole_one_gives(field, whole_granule, change):
    folder = field.write(change) if change in OF_GRANULES else field.granules(change)
    (matchups, area, counts), expected = field.results(folder), whole_granule
    pd.testing.assert_frame_equal(matchups, expected[0], rtol=1e-3)
    assert area == pytest.approx(expected[1], rel=1e-3)
    assert counts == expected[2]
    products = map(tropomi_aot.open_product, folder.glob("work/results/l2/**/*.nc"))
    by_hand = tropomi_aot.match(products, folder / "aeronet")
    assert by_hand["pixels"].tolist() == matchups["pixels"].tolist()


def valley(field):
    def lower(folder):
        field.more["second_station"](folder, "Summit", 0.03, -400, 3)

    return field.write(lower)


@pytest.mark.parametrize(
    ("write", "said"), [(lambda field: field.write("mountain"), "m above"), (valley, "m below")]
)
def test_a_station_far_from_its_pixels_height_has_only_scores_of_its_own(field, write, said):
    _, notes = field.process(folder := write(field))
    right_matchups(folder)
    scores = pd.read_csv(folder / "statistics.csv").query("aerosol_type == 'all'")
    scores = scores.pivot(index="protocol", columns="station", values="bias")
    assert scores["all"].equals(scores["Sao_Paulo"])
    assert (abs(scores["Summit"] - scores["all"]) > 0.1).any()
    assert pd.read_csv(folder / "strata.csv")["n"].max() == 2
    (note,) = (one for one in notes if one.startswith("Summit is left out"))
    assert said in note
    matchups, lenient = pd.read_csv(folder / "matchups.csv"), {"max_elevation_difference_m": 3000}
    assert tropomi_aot.score(matchups, settings=lenient)["n"].max() == 4


def test_the_machine_changes_nothing_or_is_named(field, plain):
    """One campaign has all these cases at once, and a matplotlibrc that needs LaTeX."""
    folder = field.write("site_profile", "notebook", "from_the_future")
    (work := folder / "work").mkdir()
    (work / "matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\nfont.size: 40\n")
    backend = (folder / "env").read_text().split("'")[1]
    variables = os.environ | {"SNAKEMAKE_PROFILE": str(folder / "site"), "MPLBACKEND": backend}

    def run(*more):
        return cli("run", folder / "campaign.yaml", "--workdir", work, *more, env=variables)

    field.cases["held_open"](folder)
    with field.more["HELD"].pop() as held:
        result, name = run(), os.path.basename(held.filepath())  # noqa: PTH119
    assert result.returncode
    assert f"{name}: another program has it open for writing" in result.stderr

    field.cases["from_the_future"](folder / "s5p")
    result = run()
    assert result.returncode == 0, result.stderr
    pd.testing.assert_frame_equal(right_matchups(work / "results/validation/knmi"), plain)
    figure = (work / "results/report/figures/map_knmi.svg").read_text()
    assert 'width="235.275591pt"' in figure
    assert "40px" not in figure

    field.cases["from_the_future"](work)
    result = run()
    assert result.returncode == 2
    assert "360 minutes in the future, so clocks disagree" in result.stderr
