import netCDF4
import numpy as np
import pytest

from tests.support import clear_land
from tropomi_aot.core.constants import EARTH_RADIUS_KM
from tropomi_aot.io.s5p.names import Product
from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.series import Area
from tropomi_aot.scene.outline import circle
from tropomi_aot.scene.region import needed_scanlines
from tropomi_aot.scene.region_settings import RegionSettings


@pytest.mark.parametrize(
    ("region", "scanlines"),
    [
        ({"west": 170, "east": -170, "south": -1, "north": 1}, [1, 2]),
        ({"west": 170, "east": 190, "south": -1, "north": 1}, [1, 2]),
        ({"west": -170, "east": 170, "south": -1, "north": 1}, [0]),
        ({"stations": [{"name": "A", "latitude": 1.5, "longitude": 180}]}, [2]),
        ({"polygon": "POLYGON ((173 -1, 180 -1, 173 1, 173 -1))"}, [1]),
        ({}, [0, 1, 2, 3]),
    ],
)
def test_the_scanlines_that_touch_a_region(region, scanlines):
    longitude = np.array([[0, 1], [174, 175], [-179.5, -179], [np.nan, np.nan]])
    found = needed_scanlines(0 * longitude, longitude, RegionSettings(**region))
    assert found.tolist() == scanlines


def test_a_region_gives_the_same_values_and_needs_no_other_spectra(case):
    case.truth = clear_land(scanlines=90)
    whole = case.process()
    places = (whole.isel(scanline=scanline, ground_pixel=9) for scanline in (8, 80))
    stations = [
        {"name": "A", "latitude": float(at.latitude), "longitude": float(at.longitude)}
        for at in places
    ]
    case.damage_chunk(Product.BAND3, "radiance", scanline=45)
    part = case.process(region={"stations": stations, "radius_km": 10})
    with netCDF4.Dataset(case.output) as file:
        scanlines = file["PRODUCT/scanline"][:].tolist()
    assert {8, 80} < set(scanlines)
    assert len(scanlines) < 25
    for name in ("time", "aerosol_optical_thickness", "co_totalcolumn", "aerosol_mid_height"):
        ours, theirs = part[name].values, whole[name].values[scanlines]
        np.testing.assert_allclose(ours.astype(float), theirs.astype(float), rtol=1e-4)


def test_an_orbit_that_misses_the_region_gives_an_empty_product(case):
    product = case.process(region={"west": 100, "east": 110, "south": -9, "north": 0})
    assert (product.sizes["scanline"], product.attrs["retrieved_pixels"]) == (0, 0)
    assert case.warnings == []


@pytest.mark.parametrize(("latitude", "longitude"), [(0, 0), (60, 179), (-89, 30), (90, 0)])
def test_a_circle_has_the_area_of_its_cap_anywhere(latitude, longitude):
    area = Area.of_shape(Grid(360), "", circle(latitude, longitude, 500))
    cap_km2 = 2 * np.pi * EARTH_RADIUS_KM**2 * (1 - np.cos(500 / EARTH_RADIUS_KM))
    assert area.area_km2.sum() == pytest.approx(cap_km2, rel=0.01)
