from itertools import permutations

import numpy as np
import pytest

from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.overlap import find_overlaps
from tropomi_aot.physics.geometry import position_km
from tropomi_aot.scene.corners import derive_corners, untangled
from tropomi_aot.simulate.orbit import simulate_swath


def signed_area_km2(latitudes, longitudes):
    """Positive for corners that run anticlockwise."""
    corners = position_km(latitudes.astype(float), longitudes.astype(float))
    diagonals = corners[..., 2:, :] - corners[..., :2, :]
    up = corners.mean(axis=-2) / 6371
    return (np.cross(diagonals[..., 0, :], diagonals[..., 1, :]) * up).sum(axis=-1) / 2


@pytest.mark.parametrize(("orbit", "latitude"), [(9423, 20), (9416, 0), (9423, 79)])
@pytest.mark.parametrize("step", [1, -1])
def test_derived_corners_enclose_what_true_ones_do_anticlockwise(orbit, latitude, step):
    swath = simulate_swath(orbit, latitude, 30).isel(ground_pixel=slice(None, None, step))
    derived = derive_corners(swath["latitude"].values, swath["longitude"].values)
    true = swath["latitude_bounds"].values, swath["longitude_bounds"].values
    np.testing.assert_allclose(signed_area_km2(*derived), signed_area_km2(*true), rtol=0.04)
    apart_km = position_km(*derived).mean(axis=-2) - position_km(*true).mean(axis=-2)
    assert np.linalg.norm(apart_km, axis=-1).max() < 0.3


def test_a_gap_or_a_missing_position_widens_no_pixel():
    longitude, latitude = np.meshgrid([179.9, -180, -179.9], [0, 0.1, 0.2, 40, 40.1])
    latitude[0, 0] = np.nan
    area_km2 = signed_area_km2(*derive_corners(latitude, longitude))
    np.testing.assert_allclose(area_km2, 11.12**2 * np.cos(np.radians(latitude)), rtol=0.01)


@pytest.mark.parametrize(("shape", "side_km"), [((1, 3), 11.12), ((3, 1), 11.12), ((1, 1), 5)])
def test_a_pixel_without_neighbours_along_an_axis_is_square(shape, side_km):
    latitude, longitude = 0.1 * np.indices(shape)
    area_km2 = signed_area_km2(*derive_corners(latitude, longitude))
    np.testing.assert_allclose(area_km2, side_km**2, rtol=0.01)


@pytest.mark.parametrize(("north", "east"), [(0, 0), (-40, 179.99), (89.99, 30)])
def test_corners_in_any_order_come_back_to_one_outline(north, east):
    corners = np.concatenate(derive_corners(np.array([[north]]), np.array([[east]])), axis=None)
    orders = np.array(list(permutations(range(4))))
    latitudes, longitudes = corners.reshape(2, 4)[:, orders]
    areas = find_overlaps(Grid.with_resolution(1), *untangled(latitudes, longitudes))
    np.testing.assert_allclose(np.bincount(areas.pixel, areas.area_km2), 25, rtol=0.01)
