"""Reading a stored scene from its two files: band reflectances and ancillary data."""

import json
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.scene.corners import untangled
from tropomi_aot.scene.ready_made import given_names

_CORNERS = "latitude_bounds", "longitude_bounds"


def read_scene(
    bands_path: Path, ancillary_path: Path, *, is_wanted: Callable[[str], bool] | None = None
) -> xr.Dataset:
    """Merge the two files, or some of their variables, and their records of inputs and settings."""
    bands = read_dataset(bands_path, "bands", is_wanted)
    ancillary = read_dataset(ancillary_path, "ancillary", is_wanted)
    bands = bands.drop_vars(given_names(bands))
    # Here, so that the scenes of earlier releases are mended without their files.
    if all(name in bands for name in _CORNERS):
        corners = untangled(*(bands[name].values for name in _CORNERS))
        bands[_CORNERS[0]].values, bands[_CORNERS[1]].values = corners
    halves = {"bands": bands.attrs, "collocation": ancillary.attrs}
    return xr.merge([bands, ancillary], combine_attrs="drop_conflicts").assign_attrs(
        inputs="\n".join(half["inputs"] for half in halves.values() if half["inputs"]),
        settings={name: json.loads(half["settings"]) for name, half in halves.items()},
        simulated=any(half["simulated"] for half in halves.values()),
    )
