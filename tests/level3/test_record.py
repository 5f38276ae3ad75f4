"""Three made-up years, from daily grids to the report, checked by CDO, GDAL and a CF checker."""

import subprocess
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tropomi_aot
from tests.level3.record import planned, sum_up, write_made_up
from tests.programs import assert_follows_cf, program
from tests.report.browser import (
    assert_every_view_is_sound,
    browser,
    choose,
    click_on,
    opened,
    saved,
    settled,
)
from tests.workflow.test_manual import blocks
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.core import layout
from tropomi_aot.io.products.csv_table import write_csv
from tropomi_aot.level3.spans import Span
from tropomi_aot.stages.report import pack_maps, report

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("made-up years")]

AOT, STEP = "aerosol_optical_thickness", date(2021, 9, 1)
DAYS = [date(y, m, d) for y in (2020, 2021, 2022) for m in range(1, 13) for d in (5, 15, 25)]
DAYS = [day for day in DAYS if (day.year, day.month) != (2021, 2)]
RISING = {"name": "rising", "south": 0, "north": 20, "west": 160, "east": 180}
SHIFTING = {"name": "=<b>shifting", "south": 0, "north": 20, "west": -180, "east": -160}
FAR_EAST = {"bbox": {"south": 0, "north": 20, "west": 160, "east": -160}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """West of the antimeridian the AOT rises by 1 a decade, and east of it it is steady.

    But there the hazy half goes out of sight in the last year, and the instrument steps.
    """
    folder, random = tmp_path_factory.mktemp("record"), np.random.default_rng(0)
    sections = {"regions": [RISING, SHIFTING], "region": FAR_EAST, "thin_below": {"days": 2}}
    campaign = planned(folder, DAYS, level3={"resolution_deg": 5}, **sections)
    for day in DAYS:
        values = np.full((36, 72), np.nan)
        values[18:22, -4:] = 0.3 + (day - DAYS[0]).days / 3652.5
        values[18:22, :4] = [0.2, 0.2, *[1 if day.year < 2022 else np.nan] * 2]
        values += 0.1 * np.sin(day.month / 2) + 0.15 * (day >= STEP)
        values += random.normal(0, 0.01, values.shape)
        values[random.random(values.shape) < 0.2] = np.nan
        write_made_up(folder, Span.day(day), values)
    sum_up(campaign, STEP)
    return folder


def table(folder, name):
    rows = pd.read_csv(folder / "results/l3/knmi" / name)
    return rows.query(f"quantity == '{AOT}' and wavelength_nm == 550").set_index("region")


def test_a_trend_is_found_and_neither_a_step_nor_a_change_of_coverage_makes_one(folder):
    trends = table(folder, "trends.csv")
    rising, shifting = trends.loc["rising"], trends.loc[f"'{SHIFTING['name']}"]
    assert rising["low"] < 1 < rising["high"] < rising["low"] + 0.2
    assert (rising["significant"], rising["steps"], rising["months"]) == (True, 1, 35)
    years = table(folder, "annual/regions.csv").loc[shifting.name, "mean"]
    assert years.iloc[2] < years.iloc[0] - 0.2
    assert abs(shifting["trend_per_decade"]) < 0.05
    assert trends.loc["global", "thin"]
    wavelengths = pd.read_csv(folder / "results/l3/knmi/trends.csv").query(f"quantity == '{AOT}'")
    assert set(wavelengths["wavelength_nm"]) == {354, 388, 416, 440, 494, 550}

    with tropomi_aot.open_level3(folder, "knmi", "trends") as cube:
        maps = cube.sel(wavelength=388).squeeze().load()
    west, east = (maps.sel(longitude=slice(*ends)) for ends in ((160, 180), (180, 190)))
    assert west[f"{AOT}_trend_per_decade"].values == pytest.approx(1, abs=0.15)
    assert (west[f"{AOT}_trend_adjusted_p_value"] < 0.05).all()
    assert (east[f"{AOT}_trend_adjusted_p_value"] < 0.05).sum() <= 1


def test_the_manuals_lines_run_and_cdo_and_gdal_agree(folder):
    for name in ("cdo", "gdal_translate"):
        program(name)
    (folder / "work").symlink_to(folder)
    for language, text in blocks("trends"):
        text = text.replace("multiday", "knmi").replace("gec,3", "gec,2")
        if language == "sh" and not text.startswith("tropomi-aot"):
            subprocess.run(["bash", "-ec", text], cwd=folder, check=True)
        elif language == "python":
            with pytest.MonkeyPatch.context() as patch:
                patch.chdir(folder)
                exec(text, {})
    for span, name in (("annual", f"{AOT}_mean_of_days"), ("climatology", AOT)):
        paths = sorted(folder.glob(f"results/l3/knmi/{span}/*.nc"))
        ours = np.concatenate([xr.load_dataset(path)[name] for path in paths])
        theirs = xr.load_dataset(folder / f"{span}.nc")[AOT]
        assert np.isfinite(ours).sum() > 300
        np.testing.assert_allclose(
            theirs.sortby("time.month" if span != "annual" else "time"), ours, rtol=1e-5
        )

    with (
        tropomi_aot.open_level3(folder, "knmi") as cube,
        xr.open_zarr(folder / "aot.zarr", consolidated=False) as zarr,
    ):
        xr.testing.assert_equal(zarr.load(), cube.load())
    assert 'ID["EPSG",4326]' in subprocess.check_output(
        ["gdalinfo", folder / "trend.tif"], text=True
    )
    for longitude, trend in (("172", 1), ("-178", 0)):
        where = ["gdallocationinfo", "-wgs84", "-valonly", folder / "trend.tif", longitude, "12"]
        assert float(subprocess.check_output(where)) == pytest.approx(trend, abs=0.15)


@pytest.mark.parametrize(
    ("span", "steps"),
    {"daily": 105, "seasonal": 13, "annual": 3, "climatology": 12, "anomalies": 35}.items(),
)
def test_any_span_opens_lazily_and_is_cut_to_the_region(folder, span, steps):
    with tropomi_aot.open_level3(folder, "knmi", span) as cube:
        assert all(field.chunks for field in cube.values())
        assert cube.indexes["time"].is_monotonic_increasing
        assert (cube.sizes["time"], cube.sizes["latitude"]) == (steps, 4)
        assert cube["longitude"].values.tolist() == np.arange(162.5, 200, 5).tolist()
        assert cube["longitude_bounds"].values[-1].tolist() == [195, 200]
        assert cube["in_region"].all()
        assert "days" not in cube.attrs or steps == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("knmi", "weekly"), "is 'weekly'; expected daily"),
        (("multiday",), "has no 'multiday', only knmi"),
    ],
)
def test_a_wrong_span_or_algorithm_is_named(folder, arguments, cause):
    with pytest.raises(tropomi_aot.InputError, match=cause):
        tropomi_aot.open_level3(folder, *arguments)


def test_the_files_of_a_record_follow_cf(folder):
    assert_follows_cf(
        *(folder / "results/l3/knmi").glob("*.nc"), *folder.glob("results/l3/knmi/climatology/*.nc")
    )


@pytest.mark.parametrize("width", [390, 1440])
def test_the_report_shows_the_map_the_table_and_each_areas_anomalies(folder, width):
    if not (page := folder / layout.REPORT).exists():
        for name in (layout.DAILY_GAINS, layout.STRIPES):
            write_csv(folder / name, pd.DataFrame({"gain": []}))
        results = [path.relative_to(folder) for path in folder.glob("results/**/*.*")]
        report(Campaign(folder), results, page)
        january = [folder / layout.on_day(layout.LEVEL3, day, "knmi") for day in DAYS[:3]]
        pack_maps(Campaign(folder), january, page.parent / "maps/knmi/2020-01")
    with browser() as chromium, opened(chromium, page, width) as page:
        page.click("nav >> text=Trends")
        view = settled(page).locator("[data-view=trends]")
        assert f"the instrument's step of {STEP}" in view.inner_text()
        assert (
            view.locator("img").evaluate("async (one) => (await one.decode(), one.naturalWidth)")
            > 100
        )
        row = view.locator("tr", has_text="rising").locator("td").all_inner_texts()
        trend = table(folder, "trends.csv").loc["rising"]
        assert (
            row[3].split()
            == "{trend_per_decade:+.3f} {low:+.3f} to {high:+.3f}".format(**trend).split()
        )
        page.select_option("#place", label=SHIFTING["name"])
        choose(page, Wavelength="388 nm")
        assert f"{SHIFTING['name']}: anomaly of AOT at 388 nm" in view.inner_text()
        drawn = view.locator(".wide .plot").evaluate("(plot) => plot.data[0].y")
        expected = table(folder, "anomalies.csv").loc[f"'{SHIFTING['name']}", "anomaly"].dropna()
        assert drawn == pytest.approx(expected.tolist(), abs=1e-4)
        page.select_option("#place", label="global")
        symbols = (
            settled(page)
            .locator("[data-view=trends] .wide .plot")
            .evaluate("(plot) => plot.data[0].marker.symbol")
        )
        assert set(symbols) == {"circle-open"}
        page.select_option("#place", label=RISING["name"])
        click_on(page, settled(page).locator("[data-view=trends] .wide .plot"), 0, 0)
        assert page.inner_text("#map-title") == "AOT at 388 nm: knmi, 2020-01"
        west, east, *_ = page.evaluate("edgesOf(state.box)")
        assert (west % 360, east - west) == (160, 20)
        page.go_back()
        name, path = saved(page, settled(page).locator("[data-view=trends] .save-table").first)
        stored = pd.read_csv(path).set_index("Area").loc["rising"]
        assert name == "Trends_388_nm.csv"
        assert (
            stored["Trend per decade, low"]
            < stored["Trend per decade"]
            < stored["Trend per decade, high"]
        )
        assert_every_view_is_sound(page)
    assert "SIMULATED" in (folder / "results/report/figures/trend_map_knmi_550.svg").read_text()
