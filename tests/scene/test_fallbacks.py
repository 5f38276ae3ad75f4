"""Each row of the ATBD's Tables 6 and 7: what happens when an input is unavailable."""

import netCDF4
import numpy as np
import pytest

from tests.io.gridded import write_nise, write_omi_ler
from tests.support import (
    DAY,
    ORBIT,
    Case,
    clear_land,
    columns,
    fell_back,
    outcomes,
    set_aerosol,
    warned,
)
from tropomi_aot.campaign.model.stored_config import read_stored_config
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.flags import Caution, Fallback, Outcome, Surface
from tropomi_aot.io.ancillary.land_mask import is_land
from tropomi_aot.io.netcdf import require_variable
from tropomi_aot.io.s5p.names import Product
from tropomi_aot.simulate import maps
from tropomi_aot.simulate.forward import DEEP_OCEAN
from tropomi_aot.simulate.level1b import write_irradiance

MISSING = np.ma.masked
WITH_SURFACE = (Product.AEROSOL_INDEX, Product.NO2, Product.OZONE, Product.LAYER_HEIGHT)
WITH_CHLOROPHYLL = {"auxiliary": {"chlorophyll": "chlorophyll.nc"}}

CO = "carbonmonoxide_total_column"


def assert_taken(product, fallback, pixels=range(20)):
    """Check that a fallback shows in the flags of just these pixels, and in the attributes."""
    assert columns(fell_back(product, fallback)) == list(pixels)
    assert f"{fallback.name.lower()}: " in product.attrs["fallbacks"]


@pytest.fixture
def ocean(case):
    case.truth["surface_classification"][:], case.truth["snow_ice"][:] = DEEP_OCEAN, 255
    maps.write_chlorophyll(case.folder / "chlorophyll.nc", DAY.replace(day=1))
    return case


def test_with_every_input_no_fallback_is_taken(case):
    write_nise(case.folder / "NISE_SSMISF18_20190808.HDFEOS", 0, 0)
    case.truth["co_molecules_cm2"][:] = 1e18
    product = case.process(auxiliary={"nise": "NISE_SSMISF18_20190808.HDFEOS"})
    assert not product["input_fallbacks"][:, :-1].any()  # the last pixel lies beyond the CO swath
    assert product.attrs["reflectance_388_ratio"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "product", [Product.BAND3, Product.BAND4, Product.IRRADIANCE, Product.AEROSOL_INDEX, Product.CO]
)
def test_without_an_essential_product_there_is_no_processing(case, product):
    case.remove(product)
    with pytest.raises(InputError, match=f"s5p: has no {product} file for orbit {ORBIT}"):
        case.process()


def test_the_irradiance_of_the_previous_day_stands_in(case):
    case.remove(Product.IRRADIANCE)
    write_irradiance(case.archive, clear_land(ORBIT - 15))
    product = case.process()
    assert_taken(product, Fallback.EARLIER_IRRADIANCE)
    assert product.attrs["irradiance_age_days"] == 1
    case.assert_recovered(product)
    with pytest.raises(InputError, match="has no L1B_IR_UVN"):
        case.process(source={"irradiance_max_age_days": 0})


def test_the_effective_cloud_fraction_stands_in_wherever_viirs_has_none(case):
    case.set(Product.VIIRS_CLOUD, "vcm_confidently_clear", np.s_[:, :3], 0)
    name = "cloud_fraction_crb_nitrogendioxide_window"
    case.set(Product.NO2, name, np.s_[:, :4], [0.02, 0.03, 0.04, 0.9])
    product = case.process()
    assert_taken(product, Fallback.EFFECTIVE_CLOUD_FRACTION, [0, 1, 2])
    assert outcomes(product)[0, :4].tolist() == [0, 0, Outcome.CLOUD_FILTER, 0]
    assert product["qa_value"][0, :4, 0].values.tolist() == [1, 0.5, 0, 1]


def test_our_own_test_stands_in_for_a_pixel_that_has_neither(case):
    case.set(Product.VIIRS_CLOUD, "vcm_probably_clear", np.s_[:, 3], MISSING)
    case.set(Product.NO2, "cloud_fraction_crb_nitrogendioxide_window", np.s_[:, 3], MISSING)
    assert_taken(case.process(), Fallback.OWN_CLOUD_TEST, [3])


def test_without_the_viirs_file_all_pixels_use_it_and_without_both_our_own_test(case):
    case.truth["aot_354"][:] = 0.2  # a thicker haze would count as cloud
    case.remove(Product.VIIRS_CLOUD)
    assert_taken(case.process(), Fallback.EFFECTIVE_CLOUD_FRACTION)
    case.remove(Product.NO2)
    assert_taken(case.process(), Fallback.OWN_CLOUD_TEST)


def test_surface_pressure_follows_from_altitude(case):
    case.hide("surface_pressure", *WITH_SURFACE)
    product = case.process()
    assert_taken(product, Fallback.SURFACE_PRESSURE_FROM_ALTITUDE)
    assert product["surface_pressure"].values == pytest.approx(101300 * np.exp(-500 / 8000))


def test_ozone_comes_from_the_aerosol_index_where_the_retrieved_one_is_poor(case):
    case.set(Product.OZONE, "qa_value", np.s_[:, :3], [0.0, 0.49, 0.5])
    case.set(Product.AEROSOL_INDEX, "ozone_total_column", ..., 400 / 2241.15)
    product = case.process()
    assert_taken(product, Fallback.OZONE_FROM_AEROSOL_INDEX, [0, 1])
    assert product["ozone_total_column"][0, :2].values == pytest.approx(400)
    case.remove(Product.OZONE)
    case.hide("ozone_total_column", Product.AEROSOL_INDEX)
    product = case.process(retrieval={"typical": {"ozone_du": 280}})
    assert_taken(product, Fallback.TYPICAL_OZONE)
    assert (product["ozone_total_column"] == 280).all()
    case.assert_recovered(product)


def test_the_destriped_co_goes_first_and_the_striped_one_fills_its_gaps(case):
    set_aerosol(case.truth, AerosolType.SMOKE, 1.5)
    case.set(Product.CO, CO, np.s_[:], 0.02)
    case.set(Product.CO, f"{CO}_corrected", np.s_[:, 5:], MISSING)
    scene = case.scene().isel(scanline=0, ground_pixel=[0, -1])
    np.testing.assert_allclose(scene["co_molecules_cm2"], [3e18, 1.204e18], rtol=1e-3)
    assert scene["co_is_destriped"].values.tolist() == [True, False]


def test_a_gap_in_co_takes_the_nearest_column_and_else_gives_dust(case):
    set_aerosol(case.truth, AerosolType.SMOKE, 1.5)
    for name in (CO, f"{CO}_corrected"):
        case.set(Product.CO, name, np.s_[:, 1:], MISSING)
    product = case.process()
    assert (product["aerosol_type"] == AerosolType.SMOKE).all()
    assert_taken(product, Fallback.CO_FROM_NEIGHBOUR, range(2, 20))

    near = case.process(collocation={"co_search_radius_km": 34})
    assert columns(near["aerosol_type"].values == AerosolType.DUST) == list(range(10, 20))
    assert columns(warned(near, Caution.PIXEL_LEVEL_INPUT_DATA_MISSING)) == list(range(10, 20))


def test_a_gap_in_co_does_not_matter_below_the_index_threshold(case):
    case.set(Product.CO, "carbonmonoxide_total_column", ..., MISSING)
    assert not case.process()["processing_quality_flags"].any()


def test_nise_goes_before_the_flag_of_the_l2_inputs_except_at_the_coast(case):
    case.truth["snow_ice"][:, 0] = 103
    settings = {"auxiliary": {"nise": "nise"}}
    (case.folder / "nise").mkdir()
    write_nise(case.folder / "nise/NISE_SSMISF18_20190801.HDFEOS", 101, 0)
    too_old = case.process(**settings)
    assert_taken(too_old, Fallback.SNOW_ICE_FROM_LEVEL2)

    write_nise(case.folder / "nise/NISE_SSMISF18_20190807.HDFEOS", 104, 0)
    snowy = case.process(**settings)
    assert (snowy["snow_ice_flag"] == 104).all()
    assert (outcomes(snowy) == Outcome.SNOW_ICE_FILTER).all()

    write_nise(case.folder / "nise/NISE_SSMISF18_20190808.HDFEOS", 252, 0)
    assert columns(outcomes(case.process(**settings)) == Outcome.SNOW_ICE_FILTER) == [0]


def test_the_least_inputs_have_no_snow_flag_and_brightness_stands_in(case):
    case.truth = clear_land(latitude=50)
    case.truth["land_albedo"][:, 3:5] = 0.7
    case.truth["cloud_fraction"][:, 4] = 1
    case.remove(Product.NO2, Product.OZONE, Product.LAYER_HEIGHT)
    product = case.process()
    assert_taken(product, Fallback.SNOW_ICE_FROM_BRIGHTNESS)
    assert columns(outcomes(product) == Outcome.SNOW_ICE_FILTER) == [3]
    assert columns(product["snow_ice_flag"].values != 0) == [3]  # a cloud is bright too
    case.assert_recovered(product, np.s_[:, 6:])


def test_without_a_surface_classification_the_land_mask_stands_in(case):
    case.truth = clear_land(pixels=slice(None, None, 9))
    case.hide("surface_classification", *WITH_SURFACE)
    product = case.process()
    assert_taken(product, Fallback.SURFACE_FROM_LAND_MASK, range(50))
    land = is_land(product["latitude"].values, product["longitude"].values)
    assert ((product["surface_classification"] == Surface.LAND) == land).all()
    assert land.any()


@pytest.mark.parametrize("algorithm", ["knmi", "tropomaer", "multiband"])
def test_without_any_map_the_sea_is_retrieved_as_usual_and_land_is_kept_out_of_level_3(
    tmp_path, algorithm, tables, near_uv_tables, multiband_tables
):
    case = Case(tmp_path, tables)
    set_aerosol(case.truth, AerosolType.SMOKE, 1.5)
    case.truth["surface_classification"][:, :5], case.truth["snow_ice"][:, :5] = DEEP_OCEAN, 255
    case.truth["chlorophyll_mg_m3"][:] = np.nan
    case.truth["solar_zenith_angle"][:, :5] = 50  # in the glint, no index can find the smoke
    with_maps = case.process(algorithms=[algorithm])
    only_cams = case.process(algorithms=[algorithm], auxiliary={"dler": None})
    sea, land = ({"ground_pixel": part} for part in (slice(5), slice(5, None)))
    of_neighbours = ["cloud_score", "cloud_test"]  # which look at the land beside the sea too
    assert only_cams[sea].drop_vars(of_neighbours).equals(with_maps[sea].drop_vars(of_neighbours))
    assert_taken(only_cams, Fallback.TYPICAL_LAND_ALBEDO, range(5, 20))
    assert only_cams["surface_reflectance_diffuse"][0, -1, 1] == pytest.approx(0.045)
    assert ((only_cams["qa_value"][land] > 0) & (only_cams["qa_value"][land] <= 0.4)).all()
    precision = "aerosol_optical_thickness_precision"
    added = only_cams[precision][land] / only_cams["aerosol_optical_thickness"][land]
    assert (added > (with_maps[precision] / with_maps["aerosol_optical_thickness"])[land]).all()

    bare = case.process(algorithms=[algorithm], auxiliary=None)
    assert_taken(bare, Fallback.TYPICAL_LAYER_HEIGHT)
    assert bare["aerosol_layer_pressure"][sea].values == pytest.approx(95000 * np.exp(-2.5 / 8))


def test_omi_ler_stands_behind_the_dler(case):
    write_omi_ler(case.folder / "omler.he5", lambda month, nm, lat, lon: nm / 1e4)
    with_omi = {"auxiliary": {"omi_ler": "omler.he5"}}
    assert not fell_back(case.process(**with_omi), Fallback.OMI_LER).any()

    with netCDF4.Dataset(case.folder / "dler.nc", "a") as file:
        file["minimum_LER_clear"][DAY.month - 1] = MISSING
    assert (outcomes(case.process()) == Outcome.LER_RANGE_ERROR).all()
    assert case.warnings == [
        "100% of the pixels end in ler_range_error: no possible value of land_albedo"
    ]
    for settings in (with_omi, {"auxiliary": {"omi_ler": "omler.he5", "dler": None}}):
        product = case.process(**settings)
        assert_taken(product, Fallback.OMI_LER)
        albedo = product["surface_reflectance_diffuse"][0, 0].values
        assert albedo == pytest.approx([0.035, 0.039, 0.042, 0.044, 0.049])


@pytest.mark.parametrize("kind", AerosolType)
def test_an_ocean_scene_returns_its_aot_in_and_out_of_the_glint(ocean, kind):
    set_aerosol(ocean.truth, kind, 0.8, subtype=2.5)
    ocean.truth["viewing_zenith_angle"][:] = np.abs(np.linspace(-60, 62, 20))
    product = ocean.process(**WITH_CHLOROPHYLL)
    assert not fell_back(product, Fallback.FIXED_OCEAN_ALBEDO).any()
    glint = warned(product, Caution.SUN_GLINT_WARNING)
    direct, diffuse = (
        product[f"surface_reflectance_{path}"].values for path in ("direct", "diffuse")
    )
    assert glint.any()
    assert (direct[glint] > diffuse[glint]).all()
    assert (direct[:, -1] < diffuse[:, -1]).all()
    single = ~warned(product, Caution.INTERPOLATION_WARNING)
    assert single[~glint].mean() > 0.9
    ocean.assert_recovered(product, single & ~glint)


def test_without_chlorophyll_or_wind_the_sea_has_typical_ones(ocean):
    known = ocean.process(**WITH_CHLOROPHYLL)
    no_map = ocean.process()
    assert_taken(no_map, Fallback.TYPICAL_CHLOROPHYLL)
    ocean.hide("eastward_wind", *WITH_SURFACE)
    no_wind = ocean.process(**WITH_CHLOROPHYLL)
    assert_taken(no_wind, Fallback.TYPICAL_WIND)
    assert not fell_back(known, Fallback.TYPICAL_CHLOROPHYLL | Fallback.TYPICAL_WIND).any()
    for product in (no_map, no_wind):
        assert not fell_back(product, Fallback.FIXED_OCEAN_ALBEDO).any()
        aot = product["aerosol_optical_thickness"]
        assert (product["aerosol_optical_thickness_precision"] > 0.1301 + 0.58 * aot).all()


def test_a_fixed_albedo_that_is_set_serves_water_without_chlorophyll_or_wind(ocean):
    albedo = [
        0.06,
        0.05,
        0.04,
        0.035,
        0.025,
    ]  # the first release's default, which must not drop out
    fixed = {"retrieval": {"surface": {"fixed_ocean_albedo": albedo}}}
    product = ocean.process(**fixed)
    assert_taken(product, Fallback.FIXED_OCEAN_ALBEDO)
    for path in ("direct", "diffuse"):
        assert product[f"surface_reflectance_{path}"].values[0, 0] == pytest.approx(albedo)
    stored = read_stored_config(ocean.workdir).retrieval.surface
    assert stored.fixed_ocean_albedo == tuple(albedo)
    modelled = ocean.process(**fixed, **WITH_CHLOROPHYLL)
    assert not fell_back(modelled, Fallback.FIXED_OCEAN_ALBEDO).any()
    ocean.hide("eastward_wind", *WITH_SURFACE)
    assert_taken(ocean.process(**fixed, **WITH_CHLOROPHYLL), Fallback.FIXED_OCEAN_ALBEDO)


def test_the_layer_height_is_that_of_cams_unless_aer_lh_is_chosen(case):
    set_aerosol(case.truth, AerosolType.DUST, 1.5)
    case.truth["layer_depth_hpa"][:] = 450
    case.set(Product.LAYER_HEIGHT, "aerosol_mid_pressure", np.s_[:, 4], MISSING)
    default = case.process()
    assert default["aerosol_layer_pressure"].values == pytest.approx(100 * (950 - 300), rel=1e-3)
    height_m = 500 + 8000 * np.log(950 / 500)
    assert default["aerosol_mid_height"][:, 1:-1].values == pytest.approx(height_m)

    chosen = case.process(retrieval={"knmi": {"layer_height": "aer_lh"}})
    assert_taken(chosen, Fallback.LAYER_FROM_CLIMATOLOGY, [0, 5, 19])
    assert chosen["aerosol_layer_pressure"][:, 6:-1].values == pytest.approx(100 * 500)
    case.assert_recovered(chosen, np.s_[:, 6:-1])


def test_all_species_set_the_height_where_the_type_has_too_little(case):
    product = case.process(collocation={"cams": {"least_column_kg_m2": 1e-3}})
    assert_taken(product, Fallback.LAYER_FROM_ALL_SPECIES)
    depth_hpa = 950 - product["aerosol_layer_pressure"].values / 100
    assert ((depth_hpa > 180) & (depth_hpa < 260)).all()


def test_without_l1b_quality_the_anomaly_comes_from_its_usual_place(case):
    case.truth = clear_land(latitude=-20)
    case.hide("measurement_quality", Product.BAND3)
    product = case.process()
    assert_taken(product, Fallback.NO_L1B_PIXEL_QUALITY)
    assert warned(product, Caution.SOUTH_ATLANTIC_ANOMALY_WARNING).all()


def test_a_reflectance_that_differs_from_that_of_aer_ai_is_reported(case):
    with netCDF4.Dataset(case.file(Product.BAND3), "a") as file:
        require_variable(file, "radiance")[:] *= 1.034
    product = case.process()
    assert product.attrs["reflectance_388_ratio"] == pytest.approx(1.034, abs=1e-3)
    assert "1.034 times that of AER_AI" in case.warnings[0]
    assert case.warnings[0] in product.attrs["warnings"]


def test_an_empty_cut_out_gives_a_warning_and_a_derived_index(case):
    netCDF4.Dataset(case.file(Product.AEROSOL_INDEX), "w").close()
    assert_taken(case.process(), Fallback.DERIVED_AEROSOL_INDEX)
    assert case.warnings[0].endswith(".nc is empty")
