"""The report of a real run, in a real browser."""

import csv
import re
import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.report.browser import (
    assert_every_view_is_sound,
    browser,
    choose,
    click_on,
    controls,
    opened,
    place_in,
    point_at,
    saved,
    settled,
)
from tests.support import DAY, ORBIT, Case, clear_land, cli, set_aerosol
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.simulate import archive, forward
from tropomi_aot.simulate.aeronet import write_direct_sun, write_inversion
from tropomi_aot.simulate.files import simulated_name
from tropomi_aot.simulate.other_products import write_other_products

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("report")]

MARKUP, FORMULA = "<img src=x onerror=document.title=1>$\\oops$", "=2+3"
AERONET_AOD = {MARKUP: 0.3, FORMULA: 0.9, "Banizoumbou": 0.5}
NEXT_DAY = DAY + timedelta(days=1)


@pytest.fixture(scope="module")
def report(tmp_path_factory, tables, multiband_tables):
    """Two days over three stations, and an orbit that fails. The results are moved elsewhere."""
    case = Case(tmp_path_factory.mktemp("report"), tables)
    case.truth = clear_land(scanlines=30)
    later = case.truth.assign(time=case.truth["time"] + np.timedelta64(1, "D")).copy(deep=True)
    set_aerosol(later, AerosolType.WEAKLY_ABSORBING, 1.6)
    archive.write_orbit(
        case.archive, forward.add_reflectance(later.assign_attrs(orbit=ORBIT + 14), tables)
    )
    pixel = case.written.isel(scanline=15, ground_pixel=10)
    times = pixel["time"].values + np.array([-300, 0, 86400], "timedelta64[s]")
    for number, (name, aod) in enumerate(AERONET_AOD.items()):
        site = (
            name,
            float(pixel["latitude"]) + 0.3 * number - 0.3,
            float(pixel["longitude"]),
            0,
            times,
        )
        channels = dict.fromkeys((380, 500), aod + np.array([0, 0.01, 0.2]))
        write_direct_sun(case.folder / f"aeronet/{number}.lev20", *site, channels)
        write_inversion(case.folder / f"aeronet/{number}.ssa", *site, np.full(3, 0.95))
    write_other_products(case.folder, case.written, tables)
    (case.archive / f"{simulated_name('L1B_RA_BD3', ORBIT + 1)}.nc").touch()
    place = {"name": MARKUP, "lat": float(pixel["latitude"]), "lon": float(pixel["longitude"])}
    config = case.campaign_file(
        period={"end": NEXT_DAY},
        algorithms=["knmi", "multiday"],
        region={"stations": [place]},
        validation={"aeronet": "aeronet"},
        comparison={name: name for name in ("official", "viirs", "omaeruv")},
        regions=[{"name": FORMULA, "south": 0, "north": 40, "west": -90, "east": 0}],
        report={"station_figures": 1},
    )
    result = cli("run", config, "--workdir", case.workdir)
    assert (result.returncode, result.stderr.count("failed:")) == (3, 1), result.stderr
    results = shutil.copytree(case.workdir / "results", tmp_path_factory.mktemp("other") / "copy")
    assert str(case.folder) not in (results / "report/index.html").read_text()
    return results / "report/index.html"


@pytest.fixture(scope="module")
def chromium():
    with browser() as running:
        yield running


@pytest.fixture
def page(chromium, report):
    with opened(chromium, report) as page:
        yield page


def mapped(page):
    """Return the values that the map shows, by their cells."""
    table = pd.read_csv(saved(page, page.locator("#save-map"))[1])
    return table.set_index(["latitude", "longitude"]).iloc[:, 0]


def gridded(report, algorithm, name):
    (path,) = report.parents[1].glob(f"l3/{algorithm}/**/aot_*_{name}.nc")
    field = xr.load_dataset(path)["aerosol_optical_thickness"].sel(wavelength=388)
    return field.squeeze().to_series().dropna()


def test_the_first_screen_tells_whether_it_worked_and_how_well(page, report):
    assert page.title().startswith("SIMULATED: TROPOMI aerosol, 2019-08-08 to 2019-08-09")
    assert page.inner_text("body").startswith("SIMULATED INPUT")
    header = page.locator("header")
    assert header.bounding_box()["height"] < 800
    assert f"200 km around {MARKUP}" in header.inner_text()
    assert page.inner_text(".alarm").split() == ["Orbits", "failed", "1"]
    rows = [row.split("\t") for row in header.locator("tbody tr:visible").all_inner_texts()]
    assert [row[0][:10] for row in rows] == ["knmi", "multiday", "A constant", "Published:"]
    statistics = pd.read_csv(report.parents[1] / "validation/knmi/statistics.csv")
    pooled = statistics.query("protocol == 'knmi' & quantity == 'aot' & scope == 'all'").iloc[0]
    assert rows[0][2:4] == [f"{pooled['bias']:+.3f}", f"{pooled['rmse']:.3f}"]
    page.click(".alarm a")
    assert f"file for orbit {ORBIT + 1}" in settled(page).inner_text("[data-view=coverage]")


def test_the_coverage_shows_aeronet_at_all_overpasses(page):
    page.click("nav >> text=Coverage")
    table = settled(page).locator("figure", has_text="mean at all overpasses")
    cells = table.locator("tbody tr").first.locator("td").all_inner_texts()
    assert cells == ["knmi, 500 nm", "knmi", "6", "6", "0.669", "0.669", "5", "100%"]


def test_the_controls_change_the_map_to_the_values_of_the_grids(page, report):
    west, east, south, north = page.evaluate("presentView()")
    assert south < 20 < north < south + 10
    assert east - west < 15

    def assert_shows(expected):
        pd.testing.assert_series_equal(
            mapped(page), expected, atol=1.1e-3, check_names=False, check_dtype=False
        )

    assert_shows(gridded(report, "knmi", "201908"))
    choose(page, Day=str(NEXT_DAY))
    assert_shows(knmi := gridded(report, "knmi", "20190809"))
    choose(page, Algorithm="multiday")
    assert_shows(multiday := gridded(report, "multiday", "20190809"))
    choose(page, Minus="knmi")
    assert_shows(multiday - knmi)
    assert page.inner_text("#map-title") == f"AOT at 388 nm: multiday minus knmi, {NEXT_DAY}"
    choose(page, Minus="Nothing", Quantity="Retrieved surface at 388 nm")
    surface = xr.load_dataset(report.parents[1] / "surface/surface_201908.nc")
    assert_shows(surface["white_sky_albedo"].sel(wavelength=388).to_series().dropna())
    for label in page.locator("#layer option").all_inner_texts():
        choose(page, Quantity=label)
        assert "No data" not in page.inner_text("#map-title")


def test_a_station_is_chosen_on_the_map_and_a_point_leads_to_its_day(page, report):
    (north, east), value = next(iter(gridded(report, "knmi", "201908").items()))
    assert f"{value:.3f}".rstrip("0") in point_at(page, page.locator("#chart-map"), east, north)
    page.mouse.move(0, 0)
    station = page.evaluate(
        "(name) => catalogue.stations.find((one) => one.station == name)", MARKUP
    )
    told = point_at(page, page.locator("#chart-map"), station["longitude"], station["latitude"])
    assert told.startswith(MARKUP)
    page.mouse.down()
    page.mouse.up()
    page.get_by_text(f"{MARKUP}, protocol knmi").wait_for()

    def scatter():
        return settled(page).locator(".explorer .square .plot")

    before = scatter().evaluate("(plot) => plot.data[2]")
    assert before["x"] == [0.3, 0.31, 0.5]
    assert MARKUP in point_at(page, scatter(), before["x"][2], before["y"][2])
    page.mouse.down()
    page.mouse.up()
    page.get_by_text(f"knmi, {NEXT_DAY}").wait_for()
    choose(page, Algorithm="multiday")
    assert scatter().evaluate("(plot) => plot.data[2].y") != before["y"]
    choose(page, Station=FORMULA)
    assert scatter().evaluate("(plot) => plot.data[2].x") == [0.9, 0.91, 1.1]
    table = pd.read_csv(saved(page, page.locator(".explorer .square button", has_text="CSV"))[1])
    assert table["station"].tolist() == [f"'{FORMULA}"] * 3
    assert table["simulated"].all()
    assert (
        "SIMULATED"
        in saved(page, page.locator(".explorer .square button", has_text="SVG"))[1].read_text()
    )


@pytest.mark.parametrize(("width", "height"), [(390, 844), (1440, 900)])
def test_every_view_fits_and_keeps_users_text_as_text(chromium, report, width, height):
    with opened(chromium, report, width, height) as page:
        choose(page, Station=MARKUP)
        assert page.evaluate("document.documentElement.scrollHeight") <= 4 * height
        assert_every_view_is_sound(page)
        assert page.locator("img").count() == 0
        assert page.title().startswith("SIMULATED")
        addresses = {link.get_attribute("href") for link in page.locator("main a[href]").all()}
        files = [report.parent / one for one in addresses if not one.startswith("#")]
        assert all(path.is_file() for path in files)
        kinds = {path.name.split("_")[0] for path in files if path.suffix == ".svg"}
        assert kinds == {"map", "scatter", "errors", "series", "station"}


def view_of(page):
    return (
        controls(settled(page)),
        page.inner_text("#map-title"),
        np.round(page.evaluate("presentView()"), 2).tolist(),
    )


def test_a_view_returns_by_its_link_by_reload_and_by_back(chromium, report, page):
    first = view_of(page)
    choose(page, Algorithm="multiday", Day=str(NEXT_DAY), Station=MARKUP, Minus="knmi")
    page.locator("#chart-map").hover()
    before = view_of(page)
    page.mouse.wheel(0, -300)
    page.wait_for_url(re.compile("box="))
    page.click("#zoom-in")
    wanted = view_of(page)
    assert np.diff(wanted[2])[0] < np.diff(before[2])[0] / 2
    with opened(chromium, report, address="#" + page.url.partition("#")[2]) as other:
        assert view_of(other) == wanted
    page.reload()
    assert view_of(page) == wanted
    page.click("nav >> text=Errors")
    for expected in (wanted, before):
        page.go_back()
        assert view_of(page) == expected
    for _ in range(4):
        page.go_back()
    assert view_of(page) == first


def test_so_do_folds_sorted_tables_and_zoomed_charts(page):
    page.click("nav >> text=AERONET")
    settled(page).locator("summary:visible", has_text="Strata").click()
    table = settled(page).locator("figure:visible", has_text="By station.")
    table.locator("th button", has_text="Bias").first.click()
    plot = page.locator("[data-view=aeronet] .plot").first
    page.mouse.move(*place_in(plot, 0.2, 0.2))
    page.mouse.down()
    page.mouse.move(*place_in(plot, 0.8, 0.8), steps=3)
    page.mouse.up()
    page.wait_for_url(re.compile("zoom"))
    plot.locator(".legendtoggle").first.click()
    page.wait_for_url(re.compile("hide"))
    page.reload()
    assert settled(page).locator("details[open] summary").all_inner_texts() == ["Strata"]
    assert table.locator("td").first.inner_text() == FORMULA
    assert plot.evaluate("presentRanges") == pytest.approx([0.2, 0.8] * 2, abs=0.02)
    assert plot.evaluate("(plot) => plot.data[2].visible") == "legendonly"


def test_an_address_of_nonsense_opens_the_map(chromium, report, page):
    nonsense = (
        "#gone?algorithm=gone&day=1&box=a_b&station=%3Cb%3E&layer=constructor&sort:0=99&open=x"
    )
    with opened(chromium, report, address=nonsense) as other:
        assert view_of(other) == view_of(page)


def assert_in_the_middle(page, station, within_deg):
    west, east, south, north = page.evaluate("presentView()")
    one = page.evaluate("(name) => stationsByName.get(name)", station)
    middle = (west + east) / 2, (south + north) / 2
    assert middle == pytest.approx((one["longitude"], one["latitude"]), abs=within_deg)


def test_a_point_leads_to_its_own_algorithm_quantity_place_and_day(page):
    choose(page, Quantity="Dominant aerosol type", Protocol="SSA, nasa")
    page.click("nav >> text=AERONET")
    choose(settled(page), Protocol="AOT, nasa")
    plot = page.locator(".chart", has_text="multiday, protocol nasa").locator(".plot")
    day, station = plot.evaluate("(plot) => plot.data[2].customdata.at(-1)")
    shown = click_on(page, plot, 2, -1)
    assert (shown["station"], shown["day"]) == (station, day)
    assert page.inner_text("#map-title") == f"AOT at 388 nm: multiday, {day}"
    assert_in_the_middle(page, station, 0.01)

    page.click("nav >> text=Time series")
    settled(page).select_option("#area", label=FORMULA)
    plot = settled(page).locator("[data-view=series] .plot").last
    plot.locator(".legendtoggle").last.click()  # which hides multiday, whose point is as near
    page.wait_for_url(re.compile("hide"))
    click_on(settled(page), plot, 0, 0)
    assert page.inner_text("#map-title") == f"Absorption AOT at 388 nm: knmi, {DAY}"
    assert page.evaluate("edgesOf(state.box)") == [-90, 0, 0, 40]


def test_every_control_acts_or_is_disabled(page):
    assert page.get_attribute("#earlier", "aria-disabled") == "true"
    choose(page, Day=str(DAY), Quantity="VIIRS AOT at 550 nm")
    assert page.is_disabled("#day") and page.is_disabled("#later") and page.is_disabled("#minus")  # noqa: PT018
    choose(page, Quantity="AOT at 388 nm")
    choose(page, Day=str(DAY), Quantity="Retrieved surface at 388 nm")
    assert page.inner_text("#map-title") == "Retrieved surface at 388 nm: multiday, 2019-08"
    assert page.locator("#day option:not([disabled])").all_inner_texts()[-1] == "2019-08"
    choose(page, Algorithm="knmi")
    assert page.inner_text("#map-title") == "AOT at 388 nm: knmi, 2019-08"
    assert page.locator("#minus option:not([hidden])").all_inner_texts() == ["Nothing", "multiday"]

    for key in "++++" + "<" * 6:
        page.press("#chart-map", key.replace("<", "ArrowLeft"))
    choose(page, Station=FORMULA)
    assert_in_the_middle(page, FORMULA, 0.01)
    for name in ("multiday", "knmi"):
        choose(page, Algorithm=name)
        worst = page.locator("figure:visible", has_text="The largest differences")
        assert set(worst.locator("td:nth-child(2)").all_inner_texts()) == {name}


def test_clipped_colours_say_so_and_can_be_rescaled(page, report):
    def bar():
        return " ".join(
            page.locator("#chart-map .colorbar").first.locator("text").all_text_contents()
        )

    choose(page, Day=str(NEXT_DAY))
    most = gridded(report, "knmi", "20190809").max()
    assert "≥" in bar()
    assert float(re.search(r"max\. ([\d.]+)", bar())[1]) == pytest.approx(most, abs=0.006)
    page.click("text=Colours are clipped")
    assert settled(page).evaluate("map.data[0].zmax") == pytest.approx(most, abs=1e-3)
    assert "≥" not in bar()
    page.click("text=Usual colours")
    settled(page)
    assert "≥" in bar()
    # A difference ends at the bulk of its values, which here are too even for any to lie beyond.
    signed = page.evaluate("scaled([-0.52, 0.05], [-0.1, 0.1], 'Difference', 0).colorbar")
    assert signed["ticktext"] == ["≤-0.1", "0", "0.1"]
    assert signed["title"]["text"] == "Difference<br>min. -0.52"


def test_saved_files_stand_alone(page):
    name, path = saved(page, page.locator("#save-picture"))
    assert name == "AOT_at_388_nm_knmi_whole_period.svg"
    assert all(
        text in path.read_text() for text in ("knmi, whole period", "SIMULATED", "2019-08-08")
    )
    page.click("nav >> text=AERONET")
    chart = settled(page).locator(".chart", has_text="multiday, protocol knmi")
    name, path = saved(page, chart.get_by_text("SVG"))
    assert name == "multiday_protocol_knmi_AOT_knmi.svg"
    assert all(text in path.read_text() for text in ("multiday, protocol knmi", "RMSE = ", "N = 9"))

    figure = page.locator("figure:visible", has_text="By station.")
    figure.locator("td[data-key]").first.evaluate(
        "(cell) => Object.assign(cell.dataset, {low: 1, high: 4})"
    )
    name, path = saved(page, figure.get_by_text("CSV"))
    headings, first, *_ = csv.reader(path.read_text().splitlines())
    assert name == "By_station_AOT_knmi.csv"
    assert len(headings) == len(set(headings))
    row = dict(zip(headings, first, strict=True))
    assert [row[n] for n in ("N", "N, low", "N, high", "protocol")] == ["3", "1", "4", "AOT, knmi"]


def test_there_is_one_verdict_on_the_algorithms_and_one_on_each_uncertainty(page):
    said = page.locator(".scores p:visible").first.inner_text()
    assert said.startswith(
        "The algorithms share too few overpasses to be told apart. A constant leads"
    )
    verdicts = []
    for link in page.locator("nav a").all():
        link.click()
        verdicts += re.findall(
            r"(?i)stated uncertainty of (\w+)|matches the errors", settled(page).inner_text("main")
        )
    assert verdicts == ["knmi", "multiday"]


def test_on_a_phone_the_page_scrolls_the_map_zooms_and_names_stay(chromium, report):
    with opened(chromium, report, 390, 844, "#aeronet", has_touch=True, is_mobile=True) as page:
        session = page.context.new_cdp_session(page)

        def touch(*steps):
            for kind, points in zip(
                ["Start", *["Move"] * (len(steps) - 1), "End"], [*steps, []], strict=True
            ):
                fingers = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(points)]
                session.send(
                    "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers}
                )
                page.evaluate("new Promise(requestAnimationFrame)")
            return settled(page)

        table = page.locator("figure:visible", has_text="By station.")
        assert table.get_by_text("More columns").is_visible()
        table.locator(".scrolling").evaluate("(frame) => frame.scrollTo(9999, 0)")
        table.get_by_text("More columns").wait_for(state="hidden")
        station, algorithm = (table.locator("td").nth(n).bounding_box() for n in (0, 1))
        assert 0 < station["x"] < station["x"] + station["width"] <= algorithm["x"] + 1 < 200

        plot = page.locator("[data-view=aeronet] .plot").first
        point = plot.evaluate("({data}) => [data[2].x.at(-1), data[2].y.at(-1)]")
        page.touchscreen.tap(*place_in(plot, *point))
        page.wait_for_url(re.compile("#map.*station"))

        before = settled(page).evaluate("presentView()")
        x, y = place_in(page.locator("#chart-map"), np.mean(before[:2]), np.mean(before[2:]))
        after = touch(*([(x - d, y), (x + d, y)] for d in (40, 60, 80))).evaluate("presentView()")
        assert np.diff(after)[0] == pytest.approx(np.diff(before)[0] / 2, rel=0.05)
        assert page.evaluate("visualViewport.scale") == 1

        plot = page.locator(".explorer .square .plot")
        (x, y), ranges = place_in(plot, 0.5, 0.5), plot.evaluate("presentRanges")
        top = page.evaluate("scrollY")
        assert touch(*([(x, y - d)] for d in (0, 40, 80, 120))).evaluate("scrollY") > top + 50
        assert plot.evaluate("presentRanges") == ranges


def test_it_works_by_keyboard(page):
    def tab_to(selector, most=40):
        for _ in range(most):
            page.keyboard.press("Tab")
            if page.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"the keyboard does not reach {selector}")

    for control in ("#algorithm", "#day", "#station"):
        tab_to(control)
        page.keyboard.press("ArrowDown")
        settled(page)
    assert page.inner_text("#map-title").endswith("multiday, 2019-08")
    tab_to("#chart-map")
    before = np.array(page.evaluate("presentView()"))
    page.keyboard.press("+")
    assert np.diff(settled(page).evaluate("presentView()"))[0] == pytest.approx(
        np.diff(before)[0] / 2, rel=1e-3
    )
    for part in ("#readout", "#chart-map"):
        box = page.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= page.viewport_size["height"] + 1
    tab_to(".explorer td a[href*='day=2019-08-0']")
    day = page.evaluate("document.activeElement.textContent")
    page.keyboard.press("Enter")
    assert settled(page).input_value("#day") == day

    page.click("nav >> text=AERONET")
    settled(page).locator("figure:visible", has_text="By station.").get_by_text(
        "RMSE"
    ).first.focus()
    for _ in range(2):
        page.keyboard.press("Enter")
        settled(page)
    tab_to("td a", most=16)
    page.keyboard.press("Enter")
    assert controls(settled(page))["station"] == FORMULA  # whose AOD is furthest from ours
    assert page.evaluate("document.activeElement.id") == "chart-map"


def test_the_readout_is_current_and_the_wording_plain(page, report):
    (north, east), value = next(iter(gridded(report, "knmi", "20190808").items()))
    page.evaluate("(box) => go({box: asBox(box)})", [east - 1, east + 1, north - 1, north + 1])
    choose(page, Day=str(DAY))
    place, told = page.inner_text("#readout").split(": ")
    assert place == f"In the middle, at {north:.2f}° N, {-east:.2f}° W"
    assert float(told) == pytest.approx(value, abs=1e-3)
    choose(page, Quantity="Dominant aerosol type", **{"Colour of the sites": "RMSE"})
    assert page.inner_text("#readout").endswith(": Weakly absorbing")
    assert set(mapped(page)) == {"Weakly absorbing"}
    assert re.search(r"RMSE: \d\.\d{3}$", page.evaluate("map.data.at(-1).hovertext[0]"))
    page.click("nav >> text=Other products")
    assert "Pairs" in settled(page).locator(".plot .colorbar").first.text_content()
    page.click("nav >> text=Provenance")
    page.click("text=All settings")
    assert "source:" in settled(page).inner_text("pre")


def test_tables_sort_and_have_the_published_figures(page, report):
    page.click("nav >> text=AERONET")
    table = settled(page).locator("figure", has_text="By station.").first
    for order in ([FORMULA, "Banizoumbou", MARKUP], [MARKUP, "Banizoumbou", FORMULA]):
        table.locator("th button", has_text="Bias").first.click()
        settled(page)
        assert list(dict.fromkeys(table.locator("td:first-child").all_inner_texts())) == order
    headings = table.locator("th").all_inner_texts()
    cells = table.locator("tr", has_text="Banizoumbou").first.locator("td").all_inner_texts()
    assert cells[headings.index("Published slope")] == "1.60"
    for name in ("matchups", "statistics"):
        with (report.parents[1] / f"validation/knmi/{name}.csv").open(encoding="utf-8") as file:
            assert {MARKUP, f"'{FORMULA}"} < {row["station"] for row in csv.DictReader(file)}
