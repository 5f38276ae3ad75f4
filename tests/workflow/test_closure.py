"""The whole chain against answers that an independent radiative-transfer code gave."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tropomi_aot
from tests.closure import read_truth, score
from tests.closure.granules import STATION
from tests.support import cli
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.io.products.aer_ot import read_product
from tropomi_aot.io.s5p.names import ProductName

pytestmark = pytest.mark.slow

AOT = "aerosol_optical_thickness"


@pytest.fixture
def archive(closure_archive, tmp_path_factory):
    return shutil.copytree(closure_archive, tmp_path_factory.mktemp("closure") / "archive")


def run_closure(archive, folder, resolution, more=""):
    config = archive / f"{resolution}.yaml"
    more += "validation: {aeronet: aeronet}\n"
    more += f"table: {{resolution: {resolution}}}\n"
    config.write_text((archive / "campaign.yaml").read_text() + more)
    result = cli("run", config, "--workdir", folder)
    assert result.returncode == 0, result.stderr
    assert "5 orbits done, 0 failed" in result.stdout
    assert result.stderr == ""
    score(archive, folder)


def aot_494_at_the_station(archive):
    truth = read_truth(archive).sel(orbit=STATION.orbit, wavelength=494, scanline=0)
    return truth["aot"].values[abs(truth["longitude"].values - STATION.longitude).argmin()]


def assert_the_station_is_matched(archive, results):
    matchups = pd.read_csv(results / "validation/knmi/matchups.csv").query("protocol == 'knmi'")
    assert set(zip(matchups["station"], matchups["orbit"], strict=True)) == {(STATION.name, 7793)}
    assert matchups["satellite_value"].to_numpy() == pytest.approx(
        aot_494_at_the_station(archive), abs=0.02
    )
    statistics = pd.read_csv(results / "validation/knmi/statistics.csv")
    statistics = statistics.query("protocol == 'knmi' & aerosol_type == 'all'").set_index("station")
    assert statistics.loc[STATION.name, "n"] == len(matchups)
    assert abs(statistics.loc[STATION.name, "bias"]) < 0.05
    assert statistics.loc[STATION.name, "simulated"]


def assert_tropomaer_finds_weakly_absorbing_aerosol(archive, results):
    truth = read_truth(archive)
    orbits = truth["orbit"].values[truth["kind"][:, 0, 0] == AerosolType.WEAKLY_ABSORBING]
    assert len(orbits) == 2
    for orbit in orbits:
        knmi, near_uv = (
            read_product(*results.glob(f"l2/{name}/**/*_{orbit:05d}_*.nc"), [AOT])[AOT].values[
                ..., 1
            ]
            for name in ("knmi", "tropomaer")
        )
        true = truth["aot"].sel(orbit=orbit).values[..., 1]
        share = (abs(near_uv - true) <= np.maximum(0.1, 0.3 * true))[np.isfinite(knmi)].mean()
        print(f"tropomaer, orbit {orbit}: {share:.1%} within max(0.1, 30 %)")
        assert share >= 0.8
        assert np.isnan(near_uv[np.isnan(knmi)]).all()
    matchups = pd.read_csv(results / "validation/tropomaer/matchups.csv")
    assert set(matchups["station"]) == {STATION.name}


def test_the_archive_has_the_traps_of_a_real_one(closure_archive):
    def orbits(product):
        return sorted(
            ProductName.parse(p.name).orbit for p in closure_archive.rglob(f"*{product}*.nc")
        )

    assert orbits("IR_UVN") == [7789]
    assert orbits("NP_BD3") == [7790, 7793, 7798, 7804]
    assert orbits("AER_AI") == [7790, 7793, 7798, 7798, 7804, 7805]
    longitude = read_truth(closure_archive)["longitude"].sel(orbit=7798)
    assert longitude.min() < -179.5
    assert longitude.max() > 179.5


def test_all_five_orbits_pass_with_the_full_table(archive, tmp_path, full_tables):
    run_closure(archive, tmp_path, "full")
    assert_the_station_is_matched(archive, tmp_path / "results")


def test_the_coarse_table_passes_too_and_days_are_gridded(
    archive, tmp_path, near_uv_tables, multiband_tables
):
    before = {path: path.stat().st_mtime_ns for path in archive.rglob("*.nc")}
    # The archive's clouds are in its cloud products alone, and its aerosol lies in sharp patches.
    screening = "retrieval: {screening: {without_viirs: effective_fraction}}\n"
    run_closure(
        archive, tmp_path, "coarse", f"algorithms: [knmi, tropomaer, multiband]\n{screening}"
    )
    score(archive, tmp_path, "multiband")
    errors = (tmp_path / "results/report/data/errors/0.js").read_text()
    assert all(text in errors for text in ("The stated uncertainty of multiband", "Within 1 sigma"))
    assert_tropomaer_finds_weakly_absorbing_aerosol(archive, tmp_path / "results")
    assert_the_station_is_matched(archive, tmp_path / "results")
    assert {path: path.stat().st_mtime_ns for path in archive.rglob("*.nc")} == before

    first, second = sorted(tmp_path.glob("results/l3/knmi/daily/*/*.nc"))
    day = xr.load_dataset(first)
    assert (day.attrs["orbits"], xr.load_dataset(second).attrs["orbits"]) == (
        "7790 7793",
        "7798 7804 7805",
    )
    cell = day["aerosol_optical_thickness"].sel(
        latitude=STATION.latitude, longitude=STATION.longitude, wavelength=494, method="nearest"
    )
    assert cell.item() == pytest.approx(aot_494_at_the_station(archive), abs=0.02)
    for path in tmp_path.glob("results/l2/knmi/2019/04/*/*.nc"):
        with netCDF4.Dataset(path) as file:
            assert file.simulated == 1
            assert file.reflectance_388_ratio == pytest.approx(1, abs=1e-3)


def test_without_any_l1b_the_reflectances_in_aer_ai_are_enough(archive, tmp_path, tables):
    radiances = list(archive.rglob("*_L1B_*.nc"))
    assert len(radiances) == 11
    for path in radiances:
        path.unlink()
    config = archive / "campaign.yaml"
    config.write_text(config.read_text() + "bands: {source: aer_ai}\ntable: {resolution: coarse}\n")
    assert tropomi_aot.run(config, tmp_path)["orbits"] == {"done": 5, "failed": 0, "pending": 0}
    score(archive, tmp_path, wavelengths_nm=(354, 388))
