"""The near-UV algorithm in whole campaigns, on reflectances from sasktran2."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.retrieval.skies import OZONE_DU, Particles, Sky, Slab, set_geometry
from tests.support import LAND_ALBEDO, Case, build_tables, clear_land, cli, set_aerosol
from tests.workflow.campaigns import SmallCampaign
from tropomi_aot.core.constants import PIXEL, AerosolType
from tropomi_aot.core.flags import SnowIce
from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.lut.kinds import CLOUD
from tropomi_aot.physics.geometry import position_km

BY_BAND = (*PIXEL, "wavelength")


def run(case, **sections):
    result = cli("run", case.campaign_file(**sections), "--workdir", case.workdir)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def area_km2(truth):
    corners = position_km(truth["latitude_bounds"].values, truth["longitude_bounds"].values)
    diagonals = corners[:, :, 2:] - corners[:, :, :2]
    return np.linalg.norm(np.cross(diagonals[:, :, 0], diagonals[:, :, 1]), axis=-1) / 2


def plant_plume(truth, tables):
    """Rings of smoke at 15 km, half of them over a cloud, and low smoke in the clear half.

    Return the mass of the rings at 1 g cm-3 in each pixel, by eq. B1 of Torres et al. (2020).
    """
    smoke, water = Particles(tables[AerosolType.SMOKE], 4), Particles(tables[CLOUD])
    rows, columns = np.indices(truth["latitude"].shape)
    radius = np.hypot((rows - 30) / 20, (columns - 30) / 22)
    high = np.select([radius < 0.3, radius < 0.6, radius < 1], [3.5, 1.7, 0.8])
    low, cloud = 1.5 * (rows < 4) * (columns < 30), 13 * (columns > 30)
    reflectance = np.empty((*rows.shape, 5))
    for state in set(zip(high.flat, low.flat, cloud.flat, strict=True)):
        places = (smoke, 105, 205), (smoke, 600, 700), (water, 800, 850)
        slabs = [Slab(p, aot, *at) for aot, (p, *at) in zip(state, places, strict=True) if aot]
        sky = Sky(slabs, 38, 950, LAND_ALBEDO)
        here = (high == state[0]) & (low == state[1]) & (cloud == state[2])
        reflectance[here] = sky.reflectance([31], [115], streams=24)[0, [0, 1, 1, 1, 1]]
    set_aerosol(truth, AerosolType.SMOKE, 0)
    set_geometry(truth, 38, [31], [115])
    truth["reflectance"], truth["cloud_fraction"][:] = (BY_BAND, reflectance), cloud > 0
    truth["ozone_du"][:] = OZONE_DU

    sizes = smoke.subtypes[4].sizes
    effective_radius_um = sizes.moment(3) / sizes.moment(2)
    efficiency = smoke.optics[1][4].extinction_um2 / (np.pi * sizes.moment(2))
    return 4 / 3 * area_km2(truth) * effective_radius_um * high / efficiency / 1e3


@pytest.mark.slow
def test_a_plume_in_the_stratosphere_is_weighed_with_the_campaigns_own_albedo(tmp_path):
    settings = {"stratosphere": {}, "above_cloud": {"ssa_from_campaign": True, "smoke_ssa": 0.95}}
    sections = {"retrieval": {"tropomaer": settings}}
    tables = build_tables(tmp_path / "tables", "coarse", "tropomaer", **sections)
    case = Case(tmp_path, tables)
    case.truth = clear_land(latitude=-30, scanlines=60, pixels=slice(195, 255))
    mass_kt, cloudy = plant_plume(case.truth, tables), case.truth["cloud_fraction"].values > 0

    campaign = SmallCampaign(tmp_path)
    case.campaign_file(algorithms=["tropomaer"], **sections)
    campaign.snakemake("--cores", "2")  # the two passes are in the graph, and need no launcher
    found = pd.read_csv(*case.workdir.rglob("smoke_mass.csv")).set_index("sky")
    true_kt = np.array([mass_kt[~cloudy].sum(), mass_kt[cloudy].sum(), mass_kt.sum()])
    print(found, found["mass_kt_low"] / (0.79 * true_kt))
    assert found.index.tolist() == ["cloud_free", "above_cloud", "total"]
    total_kt = found.loc["total", ["mass_kt_low", "mass_kt", "mass_kt_high"]].to_numpy(float)
    np.testing.assert_allclose(total_kt, np.array([0.79, 1.16, 1.53]) * true_kt[2], rtol=0.1)
    # The low smoke seems less absorbing than it is, which biases the albedo above the cloud.
    np.testing.assert_allclose(found["mass_kt"], 1.16 * true_kt, rtol=0.15)
    assert found["simulated"].all()
    assert "Stratospheric smoke" in (case.workdir / "results/report/index.html").read_text()

    written = {path: path.stat().st_mtime_ns for path in case.workdir.glob("results/l[23]/**/*.*")}
    run(case, algorithms=["tropomaer"], **sections)
    assert {path: path.stat().st_mtime_ns for path in written} == written


@pytest.mark.slow
def test_a_gain_planted_in_the_rows_is_found_over_ice_and_taken_out(case):
    case.truth = truth = clear_land(latitude=-80, scanlines=6, pixels=slice(None))
    views_deg = np.abs(np.linspace(-66, 66, 450))
    set_geometry(truth, 63, views_deg, [70])
    ice = Sky((), 63, 640, 0.98).reflectance(views_deg, [70], bands=range(5))
    gain = 0.99 + 0.03 * np.sin(np.arange(450) / 40)[:, None]
    truth["reflectance"] = BY_BAND, np.tile(gain * ice, (6, 1, 1))
    truth["snow_ice"][:], truth["ozone_du"][:] = SnowIce.PERMANENT_ICE, OZONE_DU
    truth["surface_altitude_m"][:], truth["surface_pressure_hpa"][:] = 3400, 640
    path = case.folder / "factors.nc"

    run(case)
    result = cli("calibrate", "--workdir", case.workdir, "--output", path)
    assert "SIMULATED" in result.stdout, result.stderr
    factors = read_dataset(path, "calibration")
    seen = factors["pixel_count"].values > 0
    print("rows", seen.sum(), "largest error", np.abs(factors["factor"] * gain - 1)[seen].max())
    assert seen.all()
    np.testing.assert_allclose(factors["factor"] * gain, 1, atol=0.003)
    again = cli("calibrate", "--workdir", case.workdir, "--output", path)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)

    product = case.process(retrieval={"calibration": path.name})
    np.testing.assert_allclose(product["reflectance"].mean("scanline"), ice, rtol=0.003)
    assert path.name in product.attrs["input_files"]


@pytest.mark.slow
def test_calibrating_without_ice_says_what_to_run(finished):
    result = cli("calibrate", "--workdir", finished.workdir, "--output", finished.folder / "f.nc")
    assert (result.returncode, "Antarctic plateau" in result.stderr) == (2, True)
    assert not (finished.folder / "f.nc").exists()


def test_a_users_climatologies_are_read_by_month_and_unit(tmp_path, near_uv_tables, tables):
    case = Case(tmp_path, near_uv_tables | tables)
    set_aerosol(case.truth, AerosolType.SMOKE, 2, subtype=5)
    case.truth["cloud_fraction"][:, 10:] = 1
    axes = {"month": np.arange(1, 13), "lat": np.arange(-85, 90, 10), "lon": np.arange(5, 360, 10)}
    month = xr.DataArray(np.zeros((12, 18, 36)), axes) + xr.DataArray(axes["month"], dims="month")
    maps = {
        "aerosol_layer_height": (400 * month).assign_attrs(units="m"),
        "smoke_single_scattering_albedo": 0.77 + month / 100,
        "single_scattering_albedo": 0 * month + 0.9,
    }
    xr.Dataset(maps).to_netcdf(tmp_path / "mine.nc")
    own = {"layer_height_climatology": "mine.nc", "above_cloud": {"ssa_climatology": "mine.nc"}}
    product = case.process(algorithms=["tropomaer"], retrieval={"tropomaer": own})
    pressure_pa = product["aerosol_layer_pressure"][:, :10]
    np.testing.assert_allclose(pressure_pa, 95000 * np.exp(-3.2 / 8), rtol=1e-3)
    albedo = product["above_cloud_single_scattering_albedo"][:, 10:]
    np.testing.assert_allclose(albedo, 0.85, atol=1e-3)
    with netCDF4.Dataset(case.output) as file:
        assert file["PRODUCT/wavelength"][:].tolist() == [354, 388, 500]
