"""Sentinel-5P files as people have them, beyond the cases of test_shared_field.py."""

import gzip
import os
import zipfile
from dataclasses import replace
from datetime import timedelta
from functools import partial

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tropomi_aot.campaign.plan.planning import checked_plan, planned
from tropomi_aot.config.model import load_config
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.inspection import describe
from tropomi_aot.io.netcdf import find_variable, require_variable
from tropomi_aot.io.s5p.names import Product, ProductName

AOT = "aerosol_optical_thickness"


def each_file(case):
    assert case.written
    return sorted(case.archive.glob("*.nc"))


def one_zip_of_any_name(case):
    with zipfile.ZipFile(case.archive / "$value", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in each_file(case):
            archive.write(path, f"../../{path.name}")
            path.unlink()


def zips_under_the_products_names(case):
    for path in each_file(case):
        content = path.read_bytes()
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data.nc", content)


def gzipped(case):
    for path in each_file(case):
        path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
        path.unlink()


def browsers_second_try_beside_a_cut_first(case):
    for path in each_file(case):
        path.with_stem(f"{path.stem} (1)").write_bytes(content := path.read_bytes())
        path.with_suffix(".nc.part").write_bytes(content)
        path.write_bytes(content[: len(content) // 2])


def renamed_wholly_or_in_front(case):
    for number, path in enumerate(each_file(case)):
        with netCDF4.Dataset(path, "a") as file:
            file.id = path.stem
        path.rename(path.with_name(f"{number}_{path.name}4" if number % 2 else f"{number}.nc"))


def resaved(change):
    def resave(case):
        for path in each_file(case):
            with xr.open_datatree(path) as tree:
                changed = tree.load().map_over_datasets(change)
            changed.to_netcdf(path)

    return resave


def as_floats(group):
    """What `where` does: flags become floats, and xarray chooses the units of time anew."""
    return group.drop_encoding().map(
        lambda field: field.astype("f4") if field.dtype.kind in "iu" else field, keep_attrs=True
    )


def in_hours(group):
    for name in {"delta_time", "time"} & set(group.variables):
        group[name].encoding = {"units": "hours since 1970-01-01T00:00:00+00:00", "dtype": "f8"}
    return group


def with_groups_in_names(separator, lead=""):
    """As OPeNDAP and Harmony's tools leave them, the irradiance too."""

    def flatten(case):
        for path in each_file(case):
            with xr.open_datatree(path, decode_cf=False) as tree:
                variables = {}
                for group in tree.subtree:
                    names = group.path.strip("/").split("/")
                    prefix, top = (lead + separator.join([*one, ""]) for one in (names, names[:1]))
                    for name, one in group.to_dataset(inherit=False).variables.items():
                        axes = [top + axis for axis in one.dims]
                        variables[prefix + name] = axes, one.values, one.attrs
                flat = xr.Dataset(variables, attrs=tree.attrs)
            flat.to_netcdf(path)

    return flatten


def cut_out(*pieces, numbered=True):
    """Replace each file but the irradiance with parts of it, given as shares of both axes."""

    def part(group, shares):
        for axis, (first, last) in zip(("scanline", "ground_pixel"), shares, strict=True):
            if count := group.sizes.get(axis):
                group = group.assign_coords({axis: np.arange(count)})
                group = group.isel({axis: slice(round(first * count), round(last * count))})
                group = group if numbered else group.drop_vars(axis)
        return group.drop_encoding()

    def cut(case):
        for path in (one for one in each_file(case) if "IR_UVN" not in one.name):
            with xr.open_datatree(path, decode_cf=False) as tree:
                for number, shares in enumerate(pieces):
                    piece = tree.load().map_over_datasets(partial(part, shares=shares))
                    piece.to_netcdf(path.with_name(f"{number}_{path.stem}_subsetted.nc4"))
            path.unlink()

    return cut


WHOLE = 0, 1


def unwrapped_and_signed(case):
    for path in each_file(case):
        with netCDF4.Dataset(path, "a") as file:
            for name, turn in {"solar_azimuth_angle": -360, "longitude": 720}.items():
                if (angle := find_variable(file, name)) is not None:
                    angle[:] += turn
            if (angle := find_variable(file, "viewing_zenith_angle")) is not None:
                angle[..., :10] *= -1


def in_two_files_of_their_own_times(case):
    cut_out(((0, 0.5), WHOLE), ((0.5, 1), WHOLE))(case)
    for path in case.archive.glob("[01]_*"):
        name = ProductName.within(path.name)
        later = replace(name, created=name.created + timedelta(hours=int(path.name[0])))
        path.rename(path.with_name(f"{later}.nc"))


def flattened(case):
    """As `ncks -G :` leaves them."""
    for path in each_file(case):
        if "IR_UVN" not in path.name:
            groups = xr.open_groups(path, decode_cf=False)
            flat = xr.merge([g.load() for g in groups.values()], compat="override", join="exact")
            for group in groups.values():
                group.close()
            flat.to_netcdf(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "change",
    [
        one_zip_of_any_name,
        zips_under_the_products_names,
        gzipped,
        browsers_second_try_beside_a_cut_first,
        renamed_wholly_or_in_front,
        pytest.param(resaved(as_floats), id="floats"),
        pytest.param(resaved(in_hours), id="hours"),
        flattened,
        pytest.param(with_groups_in_names("_"), id="opendap"),
        pytest.param(with_groups_in_names("__", "__"), id="harmony"),
        pytest.param(cut_out((WHOLE, (0.4, 1)), (WHOLE, (0, 0.4))), id="side by side"),
        pytest.param(cut_out(((0, 0.5), WHOLE), ((0.5, 1), WHOLE), numbered=False), id="in turn"),
        pytest.param(
            cut_out(((0.25, 1), WHOLE), ((0, 0.5), WHOLE), numbered=False), id="overlapping"
        ),
        in_two_files_of_their_own_times,
        unwrapped_and_signed,
    ],
)
def test_sentinel_5p_files_in_other_forms_give_the_right_values(case, change):
    assert case.written
    change(case)
    before = {path: path.stat().st_mtime_ns for path in case.archive.iterdir()}
    product = case.process()
    case.assert_recovered(product)
    assert (product["time"].values == case.written["time"].values.astype("M8[ms]")).all()
    assert not (product["geolocation_flags"] & 128).any()
    assert before == {path: path.stat().st_mtime_ns for path in case.archive.iterdir()}


def test_a_file_packed_without_its_fill_value_is_refused(case):
    (path,) = (path for path in each_file(case) if "RA_BD3" in path.name)
    with h5py.File(path, "a") as file:  # netCDF itself refuses to write what `ncpdq` does
        geodata = file["BAND3_RADIANCE/STANDARD_MODE/GEODATA"]
        geodata.move("latitude", "unpacked")
        geodata["latitude"] = np.int16(geodata["unpacked"][:] * 100)
        geodata["latitude"].attrs.update(scale_factor=0.01, _FillValue=np.float32(9.96921e36))
    with pytest.raises(InputError, match=r"RA_BD3.*latitude was packed into integers without"):
        case.process()


def test_a_radiance_cut_across_the_track_finds_its_rows_of_the_irradiance(case):
    whole = case.process()

    def cut(group):
        if "ground_pixel" not in group.dims:
            return group
        numbered = group.assign_coords(ground_pixel=np.arange(group.sizes["ground_pixel"]))
        return numbered.isel(ground_pixel=slice(5, 15)).drop_encoding()

    for path in map(case.file, (Product.BAND3, Product.BAND4)):
        with xr.open_datatree(path, decode_cf=False) as tree:
            changed = tree.load().map_over_datasets(cut)
        changed.to_netcdf(path)
    np.testing.assert_allclose(case.process()[AOT], whole[AOT][:, 5:15], rtol=1e-4)

    with netCDF4.Dataset(case.file(Product.BAND4), "a") as file:
        require_variable(file, "ground_pixel")[:] += 1
    with pytest.raises(InputError, match="is cut to other ground pixels"):
        case.process()


def test_the_plan_names_each_file_that_it_does_not_use_and_why(case):
    name = case.file(Product.CO).name
    (case.archive / "try").mkdir()
    others = {
        f"try/{name}": (b"", "empty"),
        f"{name}.crdownload": (b"x", "unfinished download"),
        f"{name}.html": (b"<html>", "neither netCDF nor"),
        name.replace("CO____", "CH4___"): (b"", "uses no L2__CH4___"),
        name.replace("_03_", "_02_"): (case.file(Product.CO).read_bytes(), "another edition"),
        name.replace("TEST", "NRTI"): (b"", "NRTI"),
        "order.zip": (b"PK\x03\x04", "truncated or damaged"),
    }
    config = load_config(case.campaign_file())
    for other, (content, _) in others.items():
        (case.archive / other).write_bytes(content)
    (case.archive / "notes.txt").write_text("mine")
    unused = dict(checked_plan(config, case.workdir).unused)
    assert unused.keys() == others.keys()
    assert all(cause in unused[other] for other, (_, cause) in others.items())


def test_a_zip_that_earlier_releases_did_not_see_costs_no_radiance_unless_asked(case):
    config, plain = load_config(case.campaign_file()), case.file(Product.BAND3)
    with planned(config, case.workdir):
        pass
    with zipfile.ZipFile(case.archive / "newer.zip", "w") as archive:
        archive.write(plain, plain.name.replace("_03_", "_04_"))

    def chosen(workdir, **options):
        return checked_plan(config, workdir, **options).orbits[0].products[Product.BAND3].name

    assert chosen(case.workdir) == plain.name
    assert chosen(case.workdir, refresh=True) == chosen(case.folder / "new") == "newer.zip"


def test_a_cut_out_that_earlier_releases_passed_over_costs_no_radiance_unless_asked(case):
    cut_out((WHOLE, (0, 0.6)), (WHOLE, (0.6, 1)))(case)
    config, (second,) = load_config(case.campaign_file()), case.archive.glob("1_*RA_BD3*")
    second.rename(hidden := case.folder / "hidden")
    with planned(config, case.workdir):
        pass
    hidden.rename(second)

    def parts(**options):
        plan = checked_plan(config, case.workdir, **options)
        return len(plan.orbits[0].products[Product.BAND3].parts), str(plan.unused)

    os.utime(second, (0, 1))
    assert parts()[0] == 0
    assert "--refresh joins them" in parts()[1]
    assert parts(refresh=True) == (1, "[]")
    os.utime(second, (0, 2**32))  # which has come since
    assert parts() == (1, "[]")


def test_a_part_of_a_file_or_its_copy_is_not_joined_to_it(case):
    whole = (path := case.file(Product.CO)).read_bytes()
    cut_out((WHOLE, (0, 0.5)))(case)
    for name in (path.name, f"copy of {path.name}"):
        path.with_name(name).write_bytes(whole)
    chosen = checked_plan(load_config(case.campaign_file()), case.workdir).orbits[0].products
    assert (chosen[Product.CO].name, chosen[Product.CO].parts) == (path.name, ())


@pytest.mark.parametrize(
    ("product", "name", "value", "said"),
    [
        (Product.BAND3, "viewing_azimuth_angle", np.ma.masked, "value of viewing_azimuth_angle"),
        (Product.BAND3, "viewing_zenith_angle", 85, "viewing_zenith_angle is 85 to 85"),
        (Product.BAND3, "radiance", np.ma.masked, "value of reflectance"),
        (Product.AEROSOL_INDEX, "aerosol_index_354_388", np.ma.masked, "value of aerosol_index"),
    ],
)
def test_a_warning_of_lost_pixels_names_the_variable(case, product, name, value, said):
    case.set(product, name, np.s_[:, :8], value)
    case.process(auxiliary={"cams": None})  # for which a typical height stands in
    (warning,) = (one for one in case.warnings if "40% of the pixels" in one)
    assert said in warning
    assert "layer_depth" not in warning


def test_a_radiances_corners_may_come_in_any_order(case):
    before = case.process()
    with netCDF4.Dataset(case.file(Product.BAND3), "a") as file:
        for name in ("latitude_bounds", "longitude_bounds"):
            corners = require_variable(file, name)
            corners[:] = corners[:][..., [0, 2, 1, 3]]
    xr.testing.assert_equal(case.process()["latitude_bounds"], before["latitude_bounds"])


def test_a_file_that_its_writer_never_closed_is_named_so(tmp_path):
    with h5py.File(tmp_path / "open.nc", "w", libver="latest") as file:
        file.flush()
        (path := tmp_path / "left.nc").write_bytes((tmp_path / "open.nc").read_bytes())
    with pytest.raises(InputError, match="open for writing, or never closed it"):
        describe(path)
