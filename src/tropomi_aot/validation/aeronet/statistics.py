"""How well the match-ups agree: overall, by station and type, and in strata."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.spelling import folded
from tropomi_aot.level3.spans import SEASON_NAMES
from tropomi_aot.validation import agreement
from tropomi_aot.validation.aeronet.heights import pooled
from tropomi_aot.validation.aeronet.settings import ValidationSettings
from tropomi_aot.validation.agreement import Tolerance

ALL = "all"
"""In place of a station or an aerosol type: the row covers every one."""

LABELS = ("protocol", "quantity", "scope", "station", "aerosol_type")
_SIGMAS = {"1_sigma": 1, "2_sigma": 2}
_LIMITS = ("tolerance", "gcos_target", "gcos_threshold", "nasa_envelope", *agreement.SSA_LIMITS)
OF_CONSTANT = "_of_constant"
"""Ends the name of a share that the median of AERONET's values at each station would have."""

SCORES = (
    "bias",
    "rmse",
    *agreement.FIT_SCORES,
    *(agreement.SHARE_PREFIX + name for name in (*_LIMITS, *_SIGMAS)),
)
_BASELINES = tuple(agreement.SHARE_PREFIX + name + OF_CONSTANT for name in _LIMITS)
STATISTICS_COLUMNS = (
    *LABELS,
    "n",
    "overpasses",
    *SCORES,
    *(f"{score}_{end}" for score in SCORES for end in ("low", "high")),
    "simulated",
    *(score + end for score in _BASELINES for end in ("", "_low", "_high")),
)

_INTERVAL_PERCENTILES = (2.5, 97.5)
_LEAST_DEFINED_SHARE = 0.95
_DRAWS_AT_ONCE = 2_000_000
_AOT_EDGES = 0.2, 0.4, 1  # of AERONET's value
_ANGSTROM_EDGES = 0.75, 1.25  # coarse, mixed and fine
_Groups = Iterator[tuple[dict[str, object], pd.DataFrame]]


def compute_statistics(
    matchups: pd.DataFrame,
    settings: ValidationSettings,
    station_lists: Mapping[str, Collection[str]],
) -> pd.DataFrame:
    """Return a row of scores for each protocol, quantity, group of stations and aerosol type."""
    groups = partial(_places, station_lists=station_lists, settings=settings)
    return _scored(matchups, settings, groups).reindex(columns=list(STATISTICS_COLUMNS))


def compute_strata(matchups: pd.DataFrame, settings: ValidationSettings) -> pd.DataFrame:
    """Return the same by year, season, surface, AOT, Angstrom exponent and group of stations."""
    columns = [*LABELS[:2], "stratum", "class", *STATISTICS_COLUMNS[len(LABELS) :]]
    groups = partial(_strata, station_groups=settings.station_groups)
    return _scored(pooled(matchups, settings), settings, groups).reindex(columns=columns)


def _scored(
    matchups: pd.DataFrame, settings: ValidationSettings, groups: Callable[[pd.DataFrame], _Groups]
) -> pd.DataFrame:
    rows, by_station = [], matchups.groupby(["protocol", "quantity", "station"])
    matchups = matchups.assign(constant=by_station["aeronet_value"].transform("median"))
    for (protocol, quantity), everywhere in matchups.groupby(["protocol", "quantity"]):
        wavelength_nm = everywhere["satellite_wavelength_nm"].iloc[0]
        limits = _limits(str(quantity), wavelength_nm, settings)
        for labels, group in groups(everywhere):
            labels |= {"protocol": protocol, "quantity": quantity}
            rows += [labels | _score(group, limits, settings)] if len(group) else []
    return pd.DataFrame(rows)


def _limits(
    quantity: str, wavelength_nm: int, settings: ValidationSettings
) -> dict[str, Tolerance]:
    if quantity == "ssa":
        return {"tolerance": settings.ssa_tolerance, **agreement.SSA_LIMITS}
    return {
        "tolerance": settings.aot_tolerance,
        "gcos_target": agreement.gcos_target(wavelength_nm),
        "gcos_threshold": agreement.KNMI_REQUIREMENT,
        "nasa_envelope": agreement.NASA_ENVELOPE,
    }


def _places(
    matchups: pd.DataFrame,
    station_lists: Mapping[str, Collection[str]],
    settings: ValidationSettings,
) -> _Groups:
    places = [(ALL, ALL, together := pooled(matchups, settings))]
    places += [("list", name, _at(together, some)) for name, some in station_lists.items()]
    places += [("station", str(name), there) for name, there in matchups.groupby("station")]
    for scope, station, there in places:
        for kind, group in [(ALL, there), *there.groupby("aerosol_type")]:
            yield {"scope": scope, "station": station, "aerosol_type": kind}, group


def _strata(matchups: pd.DataFrame, station_groups: Mapping[str, Collection[str]]) -> _Groups:
    def classes(values: "pd.Series[float]", *edges: float) -> "pd.Series[Any]":
        names = [f"under {edges[0]}", *(f"{a} to {b}" for a, b in pairwise(edges))]
        return pd.cut(values, [-np.inf, *edges, np.inf], False, [*names, f"{edges[-1]} or more"])

    time = pd.to_datetime(matchups["satellite_time"]).dt
    seasons = pd.Categorical.from_codes(time.month % 12 // 3, pd.Index(SEASON_NAMES.values()))
    strata: dict[str, Any] = {
        "year": time.year,
        "season": seasons,
        "surface": pd.cut(matchups["sea_share"], [-1, 0.5, 1], labels=["land", "sea"]),
        "aot": classes(matchups["aeronet_value"].where(matchups["quantity"] == "aot"), *_AOT_EDGES),
        "angstrom": classes(matchups["aeronet_angstrom"], *_ANGSTROM_EDGES),
    }
    for stratum, labels in strata.items():
        for label, group in matchups.groupby(labels, observed=True):
            yield {"stratum": stratum, "class": str(label)}, group
    for name, stations in station_groups.items():
        yield {"stratum": "group", "class": name}, _at(matchups, stations)


def _at(matchups: pd.DataFrame, stations: Collection[str]) -> pd.DataFrame:
    wanted = set(map(folded, stations))
    names = [name for name in matchups["station"].unique() if folded(name) in wanted]
    return matchups[matchups["station"].isin(names)]


def _score(
    group: pd.DataFrame, limits: Mapping[str, Tolerance], settings: ValidationSettings
) -> dict[str, object]:
    aeronet, satellite = group["aeronet_value"].to_numpy(), group["satellite_value"].to_numpy()
    overpass = group.groupby(["station", "orbit"]).ngroup().to_numpy()
    terms = agreement.terms(aeronet, satellite, limits)
    baseline = agreement.terms(aeronet, group["constant"].to_numpy(), limits)
    terms |= {name + OF_CONSTANT: baseline[name] for name in baseline if name in SCORES}
    stated = group["satellite_precision"].to_numpy()
    if np.isfinite(stated).all():
        for name, multiple in _SIGMAS.items():
            within = np.abs(satellite - aeronet) <= multiple * stated
            terms[agreement.SHARE_PREFIX + name] = within.astype(np.float64)
    by_overpass = {name: np.bincount(overpass, term).astype(float) for name, term in terms.items()}
    overpasses = len(by_overpass["n"])

    totals = {name: sums.sum(keepdims=True) for name, sums in by_overpass.items()}
    scores = {name: value.item() for name, value in agreement.scores(totals).items()}
    if len(group) < settings.min_matchups:
        scores = {}
    # The match-ups of one overpass share their pixels: to a fit they are a single point.
    if overpasses < settings.min_overpasses_for_fit:
        scores = {name: scores[name] for name in scores if name not in agreement.FIT_SCORES}
    if overpasses >= settings.min_overpasses_for_interval:
        scores |= _intervals(by_overpass, scores, settings.bootstrap_resamples)
    counts = {"n": len(group), "overpasses": overpasses}
    return {**counts, **scores, "simulated": group["simulated"].any()}


def _intervals(
    by_overpass: Mapping[str, Floats], wanted: Collection[str], resamples: int
) -> dict[str, float]:
    """Return percentile intervals from a bootstrap that draws whole overpasses."""
    resampled = _resample_sums(np.column_stack(list(by_overpass.values())), resamples)
    scores = agreement.scores(dict(zip(by_overpass, resampled.T, strict=True)))
    intervals: dict[str, float] = {}
    for name in wanted:
        defined = scores[name][np.isfinite(scores[name])]
        if defined.size >= _LEAST_DEFINED_SHARE * resamples:
            low, high = np.percentile(defined, _INTERVAL_PERCENTILES)
            intervals |= {f"{name}_low": float(low), f"{name}_high": float(high)}
    return intervals


def _resample_sums(rows: Floats, resamples: int) -> Floats:
    """Return the column sums of bootstrap samples of the rows, as (resample, column)."""
    # Seeded for each group, so that its interval does not depend on what else is in the table.
    random = np.random.default_rng(0)
    count, totals = len(rows), []
    at_once = max(1, _DRAWS_AT_ONCE // count)
    for done in range(0, resamples, at_once):
        size = min(at_once, resamples - done)
        drawn = random.integers(count, size=(size, count)) + count * np.arange(size)[:, np.newaxis]
        times_drawn = np.bincount(drawn.ravel(), minlength=size * count).reshape(size, count)
        totals.append(times_drawn.astype(np.float64) @ rows)
    return np.concatenate(totals)
