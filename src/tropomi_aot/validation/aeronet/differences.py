"""Whether one algorithm is better than another, on the match-ups that the two share."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tropomi_aot.core.arrays import Floats
from tropomi_aot.validation import agreement
from tropomi_aot.validation.aeronet.heights import ALTITUDE, pooled
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol, ValidationSettings
from tropomi_aot.validation.frames import stack

SCORES = ("rmse", "bias", "r", "slope", "share_within_tolerance")
INPUT_COLUMNS = {
    **dict.fromkeys(("protocol", "quantity", "station"), "category"),
    **dict.fromkeys(("aeronet_value", "satellite_value"), "float64"),
    **dict.fromkeys(("elevation_m", ALTITUDE), "float32"),
    "orbit": "int32",
    "aeronet_time": "datetime64[s]",
    "simulated": "bool",
}
_COLUMNS = {
    **dict.fromkeys(("first", "second", "protocol", "quantity", "score"), "object"),
    **dict.fromkeys(("difference", "low", "high", "first_value", "second_value"), "float64"),
    **dict.fromkeys(("n", "overpasses", "stations"), "int32"),
    "simulated": "bool",
}


def in_common(tables: Sequence[pd.DataFrame], protocol: Protocol) -> list[pd.DataFrame]:
    """Return of each algorithm's match-ups by one protocol those that all the others have too."""
    # The time of a mean around an overpass depends on the algorithm's nearest pixel.
    same = ["station", "orbit", *["aeronet_time"] * (not protocol.average_aeronet)]
    keys = [pd.util.hash_pandas_object(table[same], index=False) for table in tables]
    common = reduce(np.intersect1d, (key.to_numpy() for key in keys))
    return [table[key.isin(common)] for table, key in zip(tables, keys, strict=True)]


def compute_differences(
    matchups: Mapping[str, pd.DataFrame], settings: ValidationSettings
) -> pd.DataFrame:
    """Return the first's scores minus the second's, for every pair of algorithms and protocol."""
    tables = []
    for protocol in settings.all_protocols:
        own = {
            name: pooled(of_protocol(table, protocol), settings) for name, table in matchups.items()
        }
        for first, second in combinations(own, 2):
            pair = in_common([own[first], own[second]], protocol)
            if len(pair[0]) >= settings.min_matchups:
                table = _compare(pair, protocol, settings).assign(first=first, second=second)
                tables.append(table.assign(protocol=protocol.name, quantity=protocol.quantity))
    return stack(tables, _COLUMNS)


def _compare(
    pair: Sequence[pd.DataFrame], protocol: Protocol, settings: ValidationSettings
) -> pd.DataFrame:
    """Find the intervals by leaving out each station in turn, and each orbit.

    A station's match-ups share the error of its surface, and an orbit's that of the day. The two
    jackknives join as in MacKinnon, Nielsen and Webb (2024), Jackknife inference with two-way
    clustering. Unlike a bootstrap's percentiles, that holds with a handful of stations.
    """
    limits, sums = {"tolerance": settings.tolerance_of(protocol)}, []
    for rows in pair:
        values = (rows[f"{side}_value"].to_numpy() for side in ("aeronet", "satellite"))
        terms = pd.DataFrame(agreement.terms(next(values), next(values), limits))
        sums.append(terms.groupby([rows["station"].to_numpy(str), rows["orbit"].to_numpy()]).sum())

    def scored(totals: pd.DataFrame) -> Floats:
        found = agreement.scores({str(name): one.to_numpy() for name, one in totals.items()})
        return np.column_stack([found[name] for name in SCORES])

    def jackknife(*levels: int) -> tuple[Floats, int]:
        first, second = (scored(one.sum() - one.groupby(level=levels).sum()) for one in sums)
        count = len(first)
        return (count - 1) * np.var(first - second, axis=0) if count > 1 else 0 * ours, count

    ours, theirs = (scored(one.sum().to_frame().T)[0] for one in sums)
    (by_station, stations), (by_orbit, orbits) = jackknife(0), jackknife(1)
    by_overpass, overpasses = jackknife(0, 1)
    variance = np.max([by_station, by_orbit, by_station + by_orbit - by_overpass], axis=0)
    groups = min((count for count in (stations, orbits) if count > 1), default=1)
    has_interval = overpasses >= settings.min_overpasses_for_interval
    reach = stdtrit(groups - 1, 0.975) * np.sqrt(variance) if has_interval else np.nan
    difference = ours - theirs
    table = pd.DataFrame({"score": SCORES, "first_value": ours, "second_value": theirs}).assign(
        difference=difference, low=difference - reach, high=difference + reach
    )
    if overpasses < settings.min_overpasses_for_fit:
        table = table[~table["score"].isin(agreement.FIT_SCORES)]
    simulated = any(rows["simulated"].any() for rows in pair)
    return table.assign(
        n=len(pair[0]), overpasses=overpasses, stations=stations, simulated=simulated
    )


def verdict(differences: pd.DataFrame) -> str:
    """Say in a sentence which algorithm has the lowest RMSE, from the rows of one protocol."""
    rows = differences[differences["score"] == "rmse"]
    names = list(dict.fromkeys(rows[["first", "second"]].to_numpy().ravel()))
    beaten = {*rows["first"][rows["low"] > 0], *rows["second"][rows["high"] < 0]}
    best, worse = ([name for name in names if (name in beaten) == is_so] for is_so in (False, True))
    if rows["low"].isna().all():
        return "The algorithms share too few overpasses to be told apart."
    how = "by RMSE, with 95 % intervals over stations and overpasses"
    if len(best) == 1:
        of_best = rows[(rows["first"] == best[0]) | (rows["second"] == best[0])]
        tied = of_best[~((of_best["low"] > 0) | (of_best["high"] < 0))]
        if tied.empty:
            return f"{best[0]} is best ({how})."
        best = [name for name in names if name in {*tied["first"], *tied["second"]}]
        worse = [name for name in worse if name not in best]
    verb = "are" if worse[1:] else "is"
    rest = f"; {_listed(worse)} {verb} worse than another" if worse and best else ""
    return f"{_listed(best or names)} cannot be told apart{rest} ({how})."


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
