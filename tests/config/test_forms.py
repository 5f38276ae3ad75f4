"""The campaign file as people type it."""

import json
from datetime import date

import pytest
import shapely

from tropomi_aot.config.model import load_config
from tropomi_aot.core.errors import InputError

SOURCE = "source: {kind: local, path: s5p}\n"
PLAIN = SOURCE + "period: {start: 2019-04-01, end: 2019-04-30}\n"
RING = [[-49, -26], [-44, -26], [-44, -21], [-49, -26]]
TRIANGLE = {"type": "Polygon", "coordinates": [RING]}
BOX = "region: {west: -49, south: -26, east: -44.5, north: -21}"
HOME = "region: {stations: [{name: 23.50S_46.70W, latitude: -23.5, longitude: -46.7}]}"


@pytest.fixture
def load(tmp_path):
    def load(text, geojson=None):
        (tmp_path / "campaign.yaml").write_text(text, "utf-8")
        (tmp_path / "city.geojson").write_text(json.dumps(geojson), "utf-16")
        return load_config(tmp_path / "campaign.yaml")

    return load


@pytest.mark.parametrize(
    "period",
    [
        "2019-04",
        "201904",
        "April 2019",
        "avril 2019",
        "04/2019",
        "[2019-04-01, 2019-04]",
        "2019-04-01 to 2019-04-30",
        "2019-04-01/2019-04-30",
        "{Start: 1.4.2019, END: 30/04/2019}",
        "{start: 1 Apr 2019, end: 2019-04-30 23:59:59 UTC}",
        "{start: 2019-03-31T22:00:00-03:00, end: 20190430T120000}",
    ],
)
def test_every_form_of_a_period(load, period):
    assert load(f"{SOURCE}period: {period}") == load(PLAIN)


def test_a_year_is_a_period(load):
    assert load(f"{SOURCE}period: 2020").period.end == date(2020, 12, 31)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("Exclude Orbits: 7710", "exclude_orbits: [7710]"),
        ("exclude-orbits: 7710, 7711", "exclude_orbits: [7710, 7711]"),
        ("algorithms: TropOMAER heritage", "algorithms: [tropomaer_heritage]"),
        ("algorithms: \u201cknmi\u201d", "algorithms: [knmi]"),
        ("Level 3:\n\tRésolution deg:\t0,25", "level3: {resolution_deg: 0.25}"),
        ("slurm: {Memory MB: {Extract Bands: 9}}", "slurm: {memory_mb: {extract_bands: 9}}"),
        ("validation: {AERONET: Download}", "validation: {aeronet: download}"),
        (
            "auxiliary: {dler: $HOME/d.nc, cams: ~/c.nc}",
            "auxiliary: {dler: /h/d.nc, cams: /h/c.nc}",
        ),
        ("auxiliary:\n  dler: ${HOME}\\d.nc", "auxiliary: {dler: /h/d.nc}"),
        ("Région: {bbox: [-49, -26, -44.5, -21]}", BOX),
        ("region: {BBOX: '-49,-26,-44.5,-21'}", BOX),
        ("region: {west: 49W, south: 26° S, east: \u221244.5, north: -21}", BOX),
        ("region: {lat: -23.5, lon: -46.7}", HOME),
        ("region:\n  stations:\n    Lat: 23,5 S\n    Long: -46.7", HOME),
        ("region: {stations: 'A, B'}", "region: {stations: [A, B]}"),
    ],
)
def test_what_is_typed_means_what_is_clean(load, monkeypatch, typed, clean):
    monkeypatch.setenv("HOME", "/h")
    assert load(PLAIN + typed) == load(PLAIN + clean)


def test_a_path_that_exists_as_it_is_written_keeps_its_meaning(load, tmp_path):
    for name in ("Download", "$HOME"):
        (tmp_path / name).mkdir()
        assert load(f"{PLAIN}validation: {{aeronet: {name}}}").validation.aeronet == tmp_path / name


@pytest.mark.parametrize(
    ("region", "geojson"),
    [
        ("city.geojson", TRIANGLE),
        ("{geojson: city.geojson}", {"type": "Feature", "properties": None, "geometry": TRIANGLE}),
        (
            "city.geojson",
            {"type": "MultiPolygon", "coordinates": [[[[x - 360, y, 0] for x, y in RING]]]},
        ),
        (json.dumps(TRIANGLE), None),
        (f"{{polygon: {RING[:3]}}}", None),
        ("{polygon: [{lat: -26, lon: -49}, {lat: -26, lon: -44}, {lat: -21, lon: -44}]}", None),
        ("POLYGON ((-49 -26, -44 -26, -44 -21, -49 -26))", None),
    ],
)
def test_every_form_of_a_polygon(load, region, geojson):
    polygon = load(f"{PLAIN}region: {region}", geojson).region.polygon
    assert shapely.from_wkt(polygon).equals(shapely.Polygon(RING))


def test_points_become_stations_and_a_long_outline_is_shortened_without_loss(load):
    coast = shapely.Point(179, 0).buffer(5, quad_segs=5000) - shapely.MultiPoint(
        [(176 + x / 10, y / 10) for x in range(25) for y in range(25)]
    ).buffer(0.02)
    point = {"properties": {"NAME": "Home"}, "geometry": {"type": "Point", "coordinates": [5, 52]}}
    features = [point, {"geometry": coast.__geo_interface__}]
    region = load(PLAIN + "region: city.geojson", {"features": features}).region
    assert (region.stations[0].name, region.positions) == ("Home", [(52, 5)])
    outline = shapely.from_wkt(region.polygon)
    assert shapely.get_num_coordinates(outline) <= 3000
    assert coast.area <= outline.area < 1.05 * coast.area
    assert outline.contains(shapely.Point(-177, 0))


@pytest.mark.parametrize(
    ("text", "geojson", "cause"),
    [
        ("region: {radius_km: 50}", None, "radius_km alone would mean the whole world"),
        ("region: {Radius km: 200, stations: []}", None, "would mean the whole world"),
        ("region: {bbox: }", None, "bbox needs four numbers"),
        ("region: {lat: 5}", None, "both latitude and longitude"),
        ("region: [1, 2, 3, 4]", None, "a list may be {bbox"),
        ("region: Sao_Paulo", None, "for an AERONET site write {stations: NAME}"),
        ("region: {station: Lille}", None, "did you mean 'stations'"),
        ("region: {box: [1, 2, 3, 4]}", None, "did you mean 'bbox'"),
        ("region: {stations: [{name: A, latitud: 1}]}", None, "did you mean 'latitude'"),
        ("region: city.geojson", {"type": "FeatureCollection", "features": []}, "no polygon"),
        ("region: city.geojson", {"type": "LineString", "coordinates": RING}, "no polygon"),
        ("region: city.geojson", {"crs": {"properties": {"name": "EPSG:3857"}}}, "EPSG:4326"),
        ("region: city.geojson", 5, "city.geojson: is not a valid polygon"),
        ("region: {polygon: [[0, 100], [1, 100], [1, 120]]}", None, "longitude and then latitude"),
        ("region: {polygon: [[170, 0], [-170, 0], [170, 9]]}", None, "either way round"),
        ("region: {polygon: [[0, 0], [1, 1], [2, 2]]}", None, "no area"),
        ("Period: 2020", None, "'period' is given twice"),
        ("auxiliary: {dler: $NOT_SET_ANYWHERE/d.nc}", None, "NOT_SET_ANYWHERE in"),
        ("region:\n  stations: A\n  radius_km: 1,000", None, "radius_km: should be a valid number"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(load, text, geojson, cause):
    with pytest.raises(InputError) as refusal:
        load(PLAIN + text, geojson)
    assert cause in refusal.value.cause
