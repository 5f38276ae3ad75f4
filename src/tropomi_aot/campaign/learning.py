"""A campaign's learnt corrections: their pixels, their files, and their held-out match-ups."""

import json
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tropomi_aot.config.model import Config
from tropomi_aot.core import layout
from tropomi_aot.core.arrays import Floats, Integers
from tropomi_aot.core.constants import EARTH_RADIUS_KM
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.settings import portable
from tropomi_aot.io.checksums import checksum
from tropomi_aot.io.netcdf import open_netcdf
from tropomi_aot.io.products.aer_ot import amend_product, read_whole_product
from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.level2.spectra import at_wavelengths, unclipped
from tropomi_aot.retrieval import learned
from tropomi_aot.retrieval.learned import ANCHORS_NM, BASE_AOT, BASE_PRECISION, WEIGHT, inputs
from tropomi_aot.retrieval.learned.corrector import ALTERED, corrected, uncorrected
from tropomi_aot.retrieval.learned.inputs import AOT, PRECISION, inputs_at
from tropomi_aot.retrieval.learned.model import Model
from tropomi_aot.retrieval.learned.samples import no_pixels
from tropomi_aot.retrieval.registry import naming, settings_used_by
from tropomi_aot.validation.aeronet import heights
from tropomi_aot.validation.aeronet.matchups import join_matchups, match_orbit
from tropomi_aot.validation.aeronet.observations import values_at
from tropomi_aot.validation.aeronet.pixels import Pixels, Places
from tropomi_aot.validation.aeronet.settings import ValidationSettings

_RADIUS_KM, _WINDOW, _MOST_PIXELS = 20, np.timedelta64(30, "m"), 8
"""The nearest good pixels in this circle learn the mean of the measurements in this window."""
_POSITION = ["latitude", "longitude"]
_WRITTEN = (*ALTERED, BASE_AOT, BASE_PRECISION, WEIGHT)
_MOST_VALUES = 10_000_000
_MUST_AGREE = ("algorithm", "retrieval", "aerosol_models")


def pixels_to_learn(
    product: xr.Dataset, observations: pd.DataFrame, settings: ValidationSettings
) -> Iterator[xr.Dataset]:
    """Yield an orbit's samples in the form of `no_pixels`, if it has any."""
    rows = observations.query("quantity == 'aot' and level >= @settings.min_aeronet_level")
    if rows.empty:
        return
    aod = np.stack([values_at(rows, nm)["value"] for nm in ANCHORS_NM], axis=1)
    times, pixels, found = rows["time"].to_numpy(), _good_pixels(product, settings), []
    by_station: dict[Any, Any] = rows.groupby(["station", *_POSITION]).indices
    for (name, north, east), own in by_station.items():
        near, distance_km = pixels.around(north, east, _RADIUS_KM)
        if not len(near := near[np.argsort(distance_km, kind="stable")[:_MOST_PIXELS]]):
            continue
        ground_m = heights.altitude_m(product, pixels.places.flat_index[near]).mean()
        if heights.is_apart(rows["elevation_m"].iloc[own[0]] - ground_m, settings):
            continue
        time = pixels.places.time[near[0]]
        timely = aod[own][(np.abs(times[own] - time) <= _WINDOW) & np.isfinite(aod[own]).all(1)]
        about = name, north, east, product.attrs["orbit"], pd.Timestamp(time).year
        if len(timely):
            found += [(i, timely.mean(axis=0), *about) for i in pixels.places.flat_index[near]]
    if found:
        index, truth, *columns = map(np.array, zip(*found, strict=True))
        bands = at_wavelengths(unclipped(product)[[AOT, PRECISION]], ANCHORS_NM)
        base, precision = (bands[n].values.reshape(-1, 2)[index] for n in (AOT, PRECISION))
        values = *columns, base, precision, truth.astype("f4"), inputs_at(product, index)
        form = no_pixels().items()
        yield xr.Dataset({name: (v.dims, one) for (name, v), one in zip(form, values, strict=True)})


def _good_pixels(product: xr.Dataset, settings: ValidationSettings) -> Pixels:
    places = Places.of(product, settings.qa_threshold)
    return Pixels.select(places, product.isel(wavelength=-1), AOT, settings.qa_threshold)


def base_of(config: Config, name: str) -> dict[str, Any]:
    """Describe what a correction corrects. A model holds this."""
    base = config.of(name)
    return {
        "algorithm": base.algorithm,
        "retrieval": settings_used_by(base.algorithm, base.retrieval, only_changed=True),
        "aerosol_models": portable(base.aerosol_models.model_dump(exclude_defaults=True)),
        "version": base.record.version,
        "stabilise": config.stabilise,
        "table": config.table.resolution,
        "light": config.recipe,
        "bands": config.bands.changed(but=["source"]),
        "collocation": config.collocation.changed(),
    }


def read_model(path: Path) -> Model:
    """Read a model, and make sure that it can be applied."""
    with open_netcdf(path) as file:
        if sum(one.size for one in file.variables.values()) > _MOST_VALUES:
            raise InputError(path, f"is no model: it has more than {_MOST_VALUES:,} values")
    model = Model(read_dataset(path, "model"))
    try:
        model.member().weight(no_pixels()["inputs"].values)
        model.judges(np.zeros((1, 2)))
        itemgetter("period", "simulated", "why_idle", "scores", "effects")(model.dataset.attrs)
        itemgetter(*_MUST_AGREE)(json.loads(model.dataset.attrs["base"]))
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(path, f"is no model that this release can apply: {error}") from error
    return model


def check_model(path: Path, config: Config, name: str) -> list[str]:
    """Refuse a model of another base, and return notes on what else has changed since."""
    was, now = json.loads(read_model(path).dataset.attrs["base"]), base_of(config, name)
    changes = {
        key: f"{key} {json.dumps(was.get(key))}, and {name} has {json.dumps(value)}"
        for key, value in now.items()
        if was.get(key) != value
    }
    for key in (key for key in _MUST_AGREE if key in changes):
        raise InputError(path, f"corrects another base: it was trained with {changes[key]}")
    return [f"{path.name} may fit less well: it was trained with {one}" for one in changes.values()]


class Correction:
    """One of a campaign's learnt algorithms, with its model."""

    VARIABLES = (*inputs.VARIABLES, BASE_AOT, BASE_PRECISION)
    """Those that it needs of a product."""

    def __init__(self, workdir: Path, config: Config, name: str) -> None:
        self._name, self._algorithm = name, config.of(name).algorithm
        self._own = config.corrections[name]
        self.path = self._own.model or workdir / layout.MODEL.format(algorithm=name)
        self.model, self.checksum = read_model(self.path), checksum(self.path)

    def __call__(self, base: xr.Dataset) -> tuple[xr.Dataset, dict[str, Any]]:
        """Return a product of the base corrected, and its attributes that change."""
        about, model = base.attrs, self.model.dataset.attrs
        attributes: dict[str, Any] = {
            **naming(self._name, self._algorithm),
            "base": str(self._own.base),
            "model_checksum": self.checksum,
            "input_files": np.append(about["input_files"], self.path.name).tolist(),
            "input_checksums": np.append(about["input_checksums"], self.checksum).tolist(),
        }
        if model["simulated"] and not about["simulated"]:
            source = "measured light, corrected by a model that has learnt from simulated input"
            attributes |= {"simulated": 1, "source": source, "title": f"SIMULATED {about['title']}"}
        return corrected(base, self.model.member()), attributes

    def write(self, base: Path, output: Path) -> None:
        """Write the product that corrects a file of the base."""
        product, attributes = self(read_whole_product(base, [*self.VARIABLES, *ALTERED]))
        changed = product[[name for name in _WRITTEN if name in product]]
        amend_product(base, output, changed, attributes, learned.VARIABLES)

    def judges(self, observations: pd.DataFrame) -> Integers:
        """Return the member that may be scored against each measurement, or -1 for none."""
        positions = observations[_POSITION].to_numpy(float)
        places, which = np.unique(positions, axis=0, return_inverse=True)
        judges = self.model.judges(places)[which]
        return np.where(judges == 0, 0, -1) if self._own.model else judges

    def match(
        self, product: xr.Dataset, observations: pd.DataFrame, settings: ValidationSettings
    ) -> pd.DataFrame:
        """Like `match_orbit`, with each station's pixels corrected by its own judge."""
        tables, base, pixels = [], uncorrected(product), _good_pixels(product, settings)
        reach_km = max(
            one.radius_km or np.radians(one.box_deg or 0) * EARTH_RADIUS_KM
            for one in settings.all_protocols
        )
        judges = self.judges(observations)
        for judge in np.unique(judges[judges >= 0]).tolist():
            rows, near = observations[judges == judge], np.zeros(product["latitude"].shape, bool)
            positions: Floats = rows[_POSITION].drop_duplicates().to_numpy()
            for north, east in positions:
                near.flat[pixels.places.flat_index[pixels.around(north, east, reach_km)[0]]] = True
            if judge == 0:
                tables.append(match_orbit(product, rows, settings))
            elif near.any():
                unseen = corrected(base, self.model.member(judge), near)
                tables.append(match_orbit(unseen, rows, settings))
        return join_matchups(tables)
