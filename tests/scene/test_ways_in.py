"""Reflectance files and AER_AI give the scene that L1B gives, as far as they go."""

import shutil
from datetime import date

import netCDF4
import numpy as np
import pytest

from tests.granules import granule_of, plain_granule
from tests.support import DAY, Case, cli, fell_back, outcomes, set_aerosol, warned
from tropomi_aot.campaign.plan.planning import checked_plan
from tropomi_aot.config.model import parse_config
from tropomi_aot.core.constants import PIXEL, AerosolType
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.flags import Caution, Fallback, Outcome
from tropomi_aot.io.s5p.names import LEVEL1, Product

AOT = "aerosol_optical_thickness"
FROM_FILE = {"source": {"kind": "reflectance", "path": "granule.nc"}}
FROM_INDEX = {"bands": {"source": "aer_ai"}}


def process(case, granule, **sections):
    granule.to_netcdf(case.folder / "granule.nc")
    return case.process(**FROM_FILE, **sections)


@pytest.mark.parametrize("bands", [[0, 1], [0, 1, 4], [0, 1, 2, 3, 4]])
@pytest.mark.parametrize("algorithm", ["knmi", "multiband"])
def test_a_reflectance_file_is_retrieved_with_the_bands_that_it_has(
    tmp_path, multiband_tables, algorithm, bands
):
    case = Case(tmp_path, multiband_tables)
    product = process(case, granule_of(case.written).isel(wavelength=bands), algorithms=[algorithm])
    assert product["wavelength"].values.tolist() == [354, 388, 416, 440, 494]
    assert (abs(product[AOT] - case.written["aot"].values) < product[f"{AOT}_precision"]).all()
    for name in ("reflectance", "scene_ler"):
        assert np.flatnonzero(product[name].notnull().all(PIXEL)).tolist() == bands
    assert fell_back(product, Fallback.UNMEASURED_BAND).all() == (len(bands) < 5)
    assert len(product.attrs["measured_wavelengths"].split()) == len(bands)


def test_what_a_file_lacks_is_flagged_and_the_product_names_its_instrument(case):
    set_aerosol(case.truth, AerosolType.DUST, 2, subtype=5)
    granule = granule_of(case.written)
    product = process(case, granule)
    assert product.attrs["fallbacks"].replace(": 80", "").split(", ") == [
        "no_l1b_pixel_quality",
        "snow_ice_from_brightness",
        "derived_aerosol_index",
        "derived_corners",
        "no_co",
    ]
    assert (product["absorbing_aerosol_index"] > 1).all()
    case.assert_recovered(product)
    assert case.output.name.startswith("Sat-1_UV-X_L2__AER_OT_20190808T")
    assert (product.attrs["platform"], product.attrs["sensor"]) == ("Sat 1", "UV/X")
    assert product.attrs["title"] == "SIMULATED Sat 1 UV/X aerosol optical thickness"
    said = " ".join(str(value) for name, value in product.attrs.items() if name != "references")
    assert not any(word in said for word in ("S5P", "Sentinel", "TROPOMI"))

    bare = process(case, granule.drop_vars(["land", "surface_pressure", "ozone"]))
    for name in ("surface_from_land_mask", "typical_ozone", "typical_surface_pressure"):
        assert fell_back(bare, Fallback[name.upper()]).all()
    assert (bare["surface_pressure"] == 101_300).all()  # the real map has sea here
    on_land = process(case, granule.drop_vars("surface_pressure"))
    assert (on_land["surface_pressure"] == 96_000).all()
    assert (on_land["qa_value"] <= 0.4).all()


def test_a_files_own_corners_index_and_co_are_used(case):
    set_aerosol(case.truth, AerosolType.SMOKE, 1.5)
    truth = case.written
    own = {
        name: truth[name].variable
        for name in ("latitude_bounds", "longitude_bounds", "aerosol_index")
    }
    own["carbon_monoxide"] = PIXEL, truth["co_molecules_cm2"].values, {"units": "molecules cm-2"}
    product = process(case, granule_of(truth).assign(own))
    assert (product["aerosol_type"] == AerosolType.SMOKE).all()
    np.testing.assert_allclose(product["latitude_bounds"], truth["latitude_bounds"], rtol=1e-6)
    assert not fell_back(product, Fallback.DERIVED_CORNERS | Fallback.DERIVED_AEROSOL_INDEX).any()


@pytest.mark.parametrize("pixels", [slice(3, 4), slice(None)])
def test_one_scanline_or_one_pixel_is_a_swath_too(case, pixels):
    product = process(case, granule_of(case.written).isel(scanline=[1], ground_pixel=pixels))
    assert (outcomes(product) == Outcome.SUCCESS).all()
    assert product["latitude_bounds"].notnull().all()


def plan_folder(folder, **sections):
    content = {"period": {"start": DAY, "end": DAY}, "source": {"kind": "reflectance", "path": "."}}
    return checked_plan(parse_config(content | sections, folder / "c.yaml"), folder / "work")


def test_each_file_of_a_folder_is_an_orbit_whose_number_does_not_depend_on_the_others(tmp_path):
    granule = plain_granule()
    for name, minutes in {"b.nc": 0, "deep/a file.NC": 5, "next day.nc": 600}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        granule.assign(time=granule["time"] + np.timedelta64(minutes, "m")).to_netcdf(
            tmp_path / name
        )
    first, second = plan_folder(tmp_path).orbits
    assert (second.number - first.number, first.day) == (300, DAY)

    shutil.copy(tmp_path / "b.nc", tmp_path / "c.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "b.nc").read_bytes()[:900])
    granule[["land"]].to_netcdf(tmp_path / "map.nc")
    plan = plan_folder(tmp_path, exclude_orbits=[second.number])
    assert [(o.products["reflectance"].name, o.undated) for o in plan.orbits] == [
        ("cut.nc", True),
        ("b.nc", False),
        ("c.nc", False),
    ]
    assert plan.orbits[1] == first
    for expected in ("cut.nc cannot be read", "map.nc: has no variable", "counts once"):
        assert any(expected in note for note in plan.notes), expected
    with pytest.raises(InputError, match="has no reflectance file from 2019-01-01"):
        plan_folder(tmp_path / "deep", period={"start": date(2019, 1, 1), "end": date(2019, 1, 2)})


def test_a_mistake_that_all_files_share_is_refused_by_the_plan(tmp_path):
    plain_granule().isel(wavelength=[1, 2]).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"a\.nc: wavelength has no band within 1 nm of 354"):
        plan_folder(tmp_path)
    plain_granule().to_netcdf(tmp_path / "b.nc")
    assert len(plan_folder(tmp_path).orbits) == 2


def test_aer_ai_gives_the_two_bands_of_l1b_and_its_own_flags(case):
    from_l1b = case.process()
    first = case.output
    case.remove(*LEVEL1)
    with pytest.raises(InputError, match="source: aer_ai"):
        case.process()
    with netCDF4.Dataset(case.file(Product.AEROSOL_INDEX), "a") as file:
        axes = "time", *PIXEL
        file["PRODUCT"].createVariable("geolocation_flags", "u1", axes)[:] = np.arange(20) == 3
        flags = file["PRODUCT"].createVariable("processing_quality_flags", "u4", axes)
        flags[:] = (np.arange(20) == 4) * int(Caution.SOUTH_ATLANTIC_ANOMALY_WARNING)
    product = case.process(**FROM_INDEX)
    assert outcomes(product)[0, 2:5].tolist() == [0, Outcome.SOLAR_ECLIPSE_FILTER, 0]
    assert warned(product, Caution.SOUTH_ATLANTIC_ANOMALY_WARNING)[0, 3:6].tolist() == [0, 1, 0]
    case.assert_recovered(product, np.s_[:, 4:])
    for name in (
        "latitude_bounds",
        "absorbing_aerosol_index",
        "surface_pressure",
        "wind_speed",
        "time",
    ):
        np.testing.assert_array_equal(product[name], from_l1b[name])
    assert product.attrs["measured_wavelengths"] == "354 388"
    assert [case.output] == list(first.parent.iterdir())


@pytest.mark.parametrize(
    ("product", "name", "sections"),
    [
        (Product.AEROSOL_INDEX, "reflectance_measured_354", FROM_INDEX),
        (Product.AEROSOL_INDEX, "aerosol_index_354_388", {}),
        (Product.CO, "carbonmonoxide_total_column", {}),
        (Product.VIIRS_CLOUD, "vcm_confidently_clear", {}),
    ],
)
def test_plan_refuses_an_archive_whose_files_lack_a_variable(case, product, name, sections):
    case.hide(name, product)
    result = cli("plan", case.campaign_file(**sections), "--workdir", case.workdir)
    assert (result.returncode, case.workdir.exists()) == (2, False)
    assert f"{case.file(product)}: has no variable {name}" in result.stderr


def test_plan_says_what_each_missing_map_costs_and_where_to_get_it(case):
    notes = cli("plan", case.campaign_file(auxiliary=None), "--workdir", case.workdir).stdout
    for words in ("no auxiliary.dler, so land", "temis.nl", "no auxiliary.cams, so", "ecmwf.int"):
        assert words in notes
    assert (
        "auxiliary.dler" not in cli("plan", case.campaign_file(), "--workdir", case.workdir).stdout
    )
