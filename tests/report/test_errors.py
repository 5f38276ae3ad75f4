"""Comparing algorithms on what they share, and finding a wrong assumption."""

import numpy as np
import pandas as pd
import pytest

from tests.support import clear_land
from tropomi_aot.report.contents import AeronetResults, Contents
from tropomi_aot.report.sections.errors import binned, uncertainty_verdict
from tropomi_aot.report.shared_matchups import CONSTANT, shared_matchups, shared_scores
from tropomi_aot.validation.aeronet import conditions
from tropomi_aot.validation.aeronet.settings import PUBLISHED_PROTOCOLS, ValidationSettings


def test_an_algorithm_is_not_blamed_for_the_hard_cases_that_only_it_attempts():
    def table(errors):
        count, true = len(errors), np.array([0.2, 0.4, 0.9, 3.0])
        rows = {
            "orbit": range(count),
            "aeronet_value": true[:count],
            "satellite_value": true[:count] + errors,
        }
        same = {"protocol": "knmi", "quantity": "aot", "station": "A", "aeronet_time": 0}
        return AeronetResults(pd.DataFrame(rows | same), *[None] * 4)

    results = {"bold": table([0.05, 0.05, 0.05, 2]), "shy": table([0.2] * 3), "mute": table([])}
    settings = ValidationSettings()
    contents = Contents(*[None] * 8, aeronet=results, validation_settings=settings)
    shared = shared_matchups(contents, PUBLISHED_PROTOCOLS[0])
    scores = pd.DataFrame(shared_scores(shared, settings.aot_tolerance, settings)).T
    assert scores["shared"].to_dict() == {"bold": 3, "shy": 3, CONSTANT: 3}
    assert scores["bias"].tolist() == pytest.approx([0.05, 0.2, -0.1])


def test_bins_show_a_trend_and_the_size_of_normal_errors():
    random = np.random.default_rng(0)
    angle = random.uniform(0, 60, 40_000)
    bins = binned(angle, 0.002 * angle + random.normal(0, 0.1, angle.size), np.arange(0, 61.0, 10))
    np.testing.assert_allclose(bins["median"], 0.002 * np.arange(5, 60, 10), atol=0.005)
    np.testing.assert_allclose(bins["high"] - bins["low"], 0.2, rtol=0.05)
    assert bins["error"][0] == pytest.approx(0.1, rel=0.05)


def test_the_conditions_of_a_pixel():
    band = clear_land(scanlines=9).isel(footprint=0, wavelength=1, missing_dims="ignore")
    band["surface_reflectance_diffuse"] = band["land_albedo"]
    for name, value in {"scene_ler": 0.07, "absorbing_aerosol_index": 2, "qa_value": 0.8}.items():
        band[name] = 0 * band["latitude"] + value
    band["effective_cloud_fraction"] = 0 * band["latitude"] + 0.5
    band["cloud_fraction"].values[2, 5:7] = 1, np.nan
    band["solar_zenith_angle"].values[:], band["viewing_zenith_angle"].values[:] = 30, 20
    band["viewing_azimuth_angle"] = band["solar_azimuth_angle"] + 180  # on the side of the glint
    found = conditions.conditions_of(band, np.array([4 * 20 + 7]))
    assert np.concatenate(list(found.values())) == pytest.approx(
        [20, 7, 10, 0.04, 1.5 / 25, 30, 2, 0.07, 0.8, 0], rel=1e-3
    )


@pytest.mark.parametrize(
    ("interval", "errors", "said"),
    [
        ((0.6, 0.8), [1, 1.2], "matches the errors"),
        ((0.6, 0.8), [1, 2.2], "is right on average, but in places up to 2.2 times too small"),
        ((0.8, 0.9), [0.5, 1], "is too large on average; in places up to 2.0 times too large"),
        ((0.4, 0.6), [1.3, 1.4], "is too small on average"),
        ((np.nan, np.nan), [5], "cannot be judged on so few overpasses"),
    ],
)
def test_the_verdict_on_an_uncertainty_heeds_the_average_and_each_bin(interval, errors, said):
    assert uncertainty_verdict(*interval, pd.DataFrame({"x": 1.0, "error": errors})) == said
