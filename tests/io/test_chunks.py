"""The fast way through chunks gives what the netCDF library gives."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.support import clear_land
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.netcdf import chunks_of, read_floats
from tropomi_aot.io.products.stored import read_dataset, write_dataset
from tropomi_aot.io.s5p.channels import ChannelReader
from tropomi_aot.io.s5p.names import Product

AXES, SHAPE = ("time", "scanline", "ground_pixel", "spectral_channel"), (1, 11, 25, 41)
USUAL = {"compression": "zlib", "chunksizes": (1, 1, 25, 41)}
STORAGE = {
    "usual": ({}, True),
    "several scanlines": ({"chunksizes": (1, 4, 25, 41)}, True),
    "tiles": ({"chunksizes": (1, 4, 7, 9)}, True),
    "no shuffle": ({"shuffle": False}, True),
    "fletcher32": ({"fletcher32": True}, True),
    "uncompressed": ({"compression": None, "fletcher32": True}, False),
    "contiguous": ({"compression": None, "chunksizes": None}, False),
}


def assert_read_like_netcdf(variable):
    random = np.random.default_rng(1)
    expected = variable[0].astype(np.float32).filled(np.nan)
    assert np.isnan(expected).any()
    np.testing.assert_array_equal(read_floats(variable, AXES[:0:-1]), expected.T)
    channels, scanlines = random.integers(3, 41, (25, 2, 3)), np.array([2, 3, 4, 7, 10])
    picked = ChannelReader(variable, channels, is_code=variable.dtype.kind != "f").read(scanlines)
    if variable.dtype.kind != "f":
        expected = variable[0].data if np.ma.isMA(variable[0]) else variable[0]
    np.testing.assert_array_equal(
        picked, expected[scanlines][:, np.arange(25)[:, None, None], channels]
    )


@pytest.fixture
def variable(tmp_path):
    """Return a function that stores random values, and opens them again."""

    def store(dtype="f4", written=slice(None), attributes=(), **options):
        values = np.random.default_rng(0).uniform(0, 100, SHAPE).astype(dtype)
        with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
            for axis, length in zip(AXES, SHAPE, strict=True):
                file.createDimension(axis, length)
            stored = file.createVariable("a/b", dtype, AXES, **(USUAL | options))
            stored[:, written] = np.ma.masked_less(values, 9)[:, written]
            stored.setncatts(dict(attributes))
        opened.append(netCDF4.Dataset(tmp_path / "a.nc"))
        return opened[-1]["a/b"]

    opened = []
    yield store
    for file in opened:
        file.close()


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
@pytest.mark.parametrize("storage", STORAGE)
def test_every_storage_gives_the_same_values(variable, storage, dtype):
    options, is_fast = STORAGE[storage]
    stored = variable(dtype, **options)
    assert bool(chunks_of(stored)) == is_fast
    assert_read_like_netcdf(stored)


@pytest.mark.parametrize(
    "oddity",
    [
        {"written": slice(5)},
        {"dtype": ">f4", "endian": "big"},
        {"attributes": {"scale_factor": np.float32(2)}},
        {"attributes": {"valid_min": np.float32(20), "valid_max": np.float32(80)}},
        {"attributes": {"valid_range": np.float32([20, 80])}},
    ],
    ids=str,
)
def test_so_does_a_variable_that_needs_more_than_inflating(variable, oddity):
    assert_read_like_netcdf(variable(**oddity))


def test_a_checksum_after_the_compression_as_older_netcdf_puts_it(tmp_path):
    values = np.arange(20_000, dtype=np.float32).reshape(100, 200)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("a", data=values, compression="gzip", shuffle=True, fletcher32=True)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(chunks_of(file["a"]).read(), values)


@pytest.mark.parametrize("name", ["radiance", "radiance_noise"])
def test_damage_inside_a_chunk_is_noticed(case, name):
    case.damage_chunk(Product.BAND4, name, scanline=2)
    with pytest.raises(InputError, match=f"L1B_RA_BD4.*: {name} is damaged"):
        case.process()
    assert not (case.workdir / "scenes").exists()


@pytest.mark.parametrize("compress", [True, False])
def test_what_we_store_is_ordinary_netcdf(tmp_path, compress):
    noise = np.random.default_rng(0).normal(size=(300, 200, 3))
    values = {
        "real": np.where(noise > 1, np.nan, noise),
        "flag": noise > 0,
        "code": noise.astype("i2"),
    }
    dataset = xr.Dataset(
        {name: (("y", "x", "z"), one, {"units": "1"}) for name, one in values.items()}
    )
    write_dataset(tmp_path / "a.nc", dataset, "bands", compress=compress)
    for read in (xr.load_dataset(tmp_path / "a.nc"), read_dataset(tmp_path / "a.nc", "bands")):
        assert read.drop_attrs(deep=False).identical(dataset)
        assert dict(read.dtypes) == dict(dataset.dtypes)


def test_threads_change_no_value(case, monkeypatch):
    case.truth = clear_land(scanlines=140)
    alone = case.process()
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert case.process().equals(alone)
