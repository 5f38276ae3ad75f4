"""The demo and measured light, from an installation of HEAD that knows nothing of this checkout."""

import os
import re
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tropomi_aot
from tests.programs import assert_follows_cf
from tests.report.browser import assert_every_view_is_sound, browser, choose, opened, saved
from tests.support import outcomes, warned
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.flags import Caution, Outcome

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("installed")]

UV = (sys.executable, "-m", "uv")


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(package, environment):
    """Return what was installed, by the names and hashes of its files."""
    pins = PROJECT_ROOT / "envs/requirements.txt"
    options = ["--python", environment / "bin/python", "--constraint", pins]
    run(*UV, "pip", "install", *options, "--reinstall-package", "tropomi-aot", package)
    (record,) = environment.glob("lib/*/site-packages/tropomi_aot-*/RECORD")
    return {line for line in record.read_text().splitlines() if line.startswith("tropomi_aot/")}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment with the wheel, the clone that it was built from, and the files installed."""
    folder = tmp_path_factory.mktemp("installed")
    environment, source = folder / "an environment", folder / "source"
    run("git", "clone", PROJECT_ROOT, source)
    run(sys.executable, "-m", "build", "--installer", "uv", "--outdir", folder, source)
    run(*UV, "venv", "--python", sys.executable, environment)
    return environment, source, install(*folder.glob("*.whl"), environment)


@pytest.fixture
def variables():
    return {**os.environ, "PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": ""}


def test_measured_light_goes_from_one_short_campaign_file_to_the_report(
    shared, installed, variables, tmp_path
):
    folder = shared / "reference/measured"
    (tmp_path / "campaign.yaml").write_text(
        "period: {start: 2024-03-23, end: 2024-03-23}\n"
        f"source: {{kind: reflectance, path: '{folder}/granule.nc'}}\n"
        "algorithms: [knmi, tropomaer, multiband]\n"
        "table: {resolution: coarse}\n"  # the full ones of all three take ten minutes
    )
    command = installed[0] / "bin/tropomi-aot"
    run(command, "run", "campaign.yaml", "--workdir", ".", cwd=tmp_path, env=variables)

    granule, nasa = (xr.load_dataset(folder / name) for name in ("granule.nc", "nasa.nc"))
    lit = granule["reflectance"].notnull().all("wavelength").values
    sea, land = (
        lit & (granule["cloud_fraction"].values == 0) & (granule["land"].values == n)
        for n in (0, 1)
    )
    for algorithm in ("knmi", "tropomaer", "multiband"):
        (path,) = tmp_path.glob(f"results/l2/{algorithm}/2024/03/23/PACE_OCI_*.nc")
        product = tropomi_aot.open_product(path).sel(wavelength=388)
        assert (product["scene_ler"].notnull() == lit).all()
        ours, theirs = product["scene_ler"].values[sea], nasa["ler"].values[sea, 1]
        print(algorithm, sea.sum(), np.median(ours - theirs), np.corrcoef(ours, theirs)[0, 1])
        assert abs(np.median(ours - theirs)) <= 0.01
        assert np.corrcoef(ours, theirs)[0, 1] >= 0.95
        assert (product["qa_value"].values[land] <= 0.5).all()
        grid = xr.load_dataset(*tmp_path.glob(f"results/l3/{algorithm}/daily/*/*.nc"))
        assert (grid.attrs["source"], grid.attrs["simulated"]) == ("PACE OCI", 0)
        if algorithm != "tropomaer":  # which leaves out a sea without absorbing aerosol
            assert np.isfinite(product["aerosol_optical_thickness"].values[sea]).mean() >= 0.9
            assert grid["aerosol_optical_thickness"].count() > 100
    page = (tmp_path / "results/report/index.html").read_text()
    assert "PACE OCI aerosol" in page
    assert not any(word in page for word in ("TROPOMI", "Sentinel", "SIMULATED"))
    with browser() as chromium:
        for width in (390, 1280):
            with opened(chromium, tmp_path / "results/report/index.html", width) as page:
                choose(page, Algorithm="multiband", Minus="knmi")
                assert "No data" not in page.inner_text("#map-title")
                assert "SIMULATED" not in saved(page, page.locator("#save-picture"))[1].read_text()
                assert_every_view_is_sound(page)


def test_measured_clouds_are_found_without_a_mask(shared, installed, variables, tmp_path):
    folder = shared / "reference/measured"
    (tmp_path / "campaign.yaml").write_text(
        "period: {start: 2024-03-23, end: 2024-03-23}\n"
        f"source: {{kind: reflectance, path: '{folder}/all_sky.nc'}}\n"
        "algorithms: [knmi, multiband]\n"
        "table: {resolution: coarse}\n"
    )
    run(installed[0] / "bin/tropomi-aot", "run", ".", cwd=tmp_path, env=variables)

    nasa = xr.load_dataset(folder / "all_sky_truth.nc")["cloud_fraction"].values
    for algorithm in ("knmi", "multiband"):
        product = tropomi_aot.open_product(*tmp_path.glob(f"results/l2/{algorithm}/*/*/*/*.nc"))
        passed = (outcomes(product) == Outcome.SUCCESS) & ~warned(product, Caution.CLOUD_WARNING)
        print(algorithm, passed[nasa == 0].mean(), passed[nasa > 0.9].mean())
        assert passed[nasa == 0].mean() >= 0.9
        assert passed[nasa > 0.9].mean() <= 0.05
        grid = xr.load_dataset(*tmp_path.glob(f"results/l3/{algorithm}/daily/*/*.nc"))
        assert grid["aerosol_optical_thickness"].count() > 100
    assert "PACE OCI aerosol" in (tmp_path / "results/report/index.html").read_text()


def test_the_demo_runs_from_the_wheel_and_from_git(installed, variables, tmp_path, tables):
    environment, source, from_wheel = installed
    results = tmp_path / "tropomi-aot-demo/results"

    def demo():
        printed = run(environment / "bin/tropomi-aot", "demo", cwd=tmp_path, env=variables)
        assert "simulated" in printed
        assert "6 orbits done, 0 failed" in printed
        assert (tmp_path / printed.split()[-1]).read_bytes().startswith(b"\x89PNG")

    demo()
    for path in results.rglob("*.nc"):
        with netCDF4.Dataset(path) as file:
            assert "simulated" in file.title.lower()
    kinds = {re.sub(r"\d", "", str(path)): path for path in results.rglob("*.nc")}
    # Only L2 differs much between algorithms.
    assert_follows_cf(*(p for p in kinds.values() if not re.search("l3/(knmi|multi)", str(p))))
    for path in results.rglob("*.csv"):
        assert pd.read_csv(path)["simulated"].all()
    statistics = pd.read_csv(results / "validation/knmi/statistics.csv")
    pooled = statistics.query("scope == 'all' & aerosol_type == 'all' & quantity == 'aot'")
    assert (pooled["r"] > 0.9).tolist() == [True, True]

    # The same files need not do all the same work again.
    assert install(f"git+{source.as_uri()}", environment) == from_wheel
    shutil.rmtree(results / "report")
    demo()
    assert "SIMULATED INPUT" in (results / "report/index.html").read_text()
