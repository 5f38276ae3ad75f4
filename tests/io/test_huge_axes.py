"""A small file that declares huge axes is refused before memory is taken for them."""

import tracemalloc

import netCDF4
import pytest

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.inspection import describe

ANGLES = [f"{who}_{what}_angle" for who in ("solar", "viewing") for what in ("zenith", "azimuth")]
PIXEL = "scanline", "ground_pixel"
KINDS = {
    "reflectance": {
        **dict.fromkeys(("latitude", "longitude", *ANGLES), PIXEL),
        "reflectance": (*PIXEL, "wavelength"),
        "wavelength": ("wavelength",),
        "time": PIXEL[:1],
    },
    "AER_AI": {
        f"PRODUCT/{name}": PIXEL for name in ("latitude", "longitude", "aerosol_index_354_388")
    },
    "DLER": {
        "latitude": PIXEL[:1],
        "longitude": PIXEL[1:],
        "minimum_LER_clear": ("wavelength", *PIXEL),
    },
    "VIIRS": dict.fromkeys(("Latitude", "Longitude", "AOD550", "QCAll"), PIXEL),
}


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        *((kind, (40_000_000, 1)) for kind in KINDS),
        *((kind, (5000, 4000)) for kind in KINDS if kind != "DLER"),
        *((kind, (2000, 2000)) for kind in ("reflectance", "AER_AI")),
    ],
)
def test_it_is_refused_in_little_memory(tmp_path, kind, shape):
    with netCDF4.Dataset(path := tmp_path / "small.nc", "w") as file:
        for axis, length in zip((*PIXEL, "wavelength"), (*shape, 2), strict=True):
            file.createDimension(axis, length)
        for name, axes in KINDS[kind].items():
            file.createVariable(name, "f4", axes, compression="zlib")
        if kind == "reflectance":
            file["time"].units, file["time"][0] = "seconds since 2020-01-01", 0
    assert path.stat().st_size < 200_000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"small.nc: .*declares [\d,]+ values"):
            describe(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
