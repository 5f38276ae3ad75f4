"""The match-ups that all algorithms have, on which alone they can be compared."""

from collections.abc import Mapping

import pandas as pd

from tropomi_aot.report.contents import Contents
from tropomi_aot.validation import agreement
from tropomi_aot.validation.aeronet.differences import in_common
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol, ValidationSettings
from tropomi_aot.validation.agreement import Tolerance

CONSTANT = "A constant"
Shared = Mapping[str, pd.DataFrame]


def shared_matchups(contents: Contents, protocol: Protocol) -> Shared:
    """Return the common match-ups by algorithm. An algorithm without any is left out."""
    having = (n for n, own in contents.aeronet.items() if len(of_protocol(own.matchups, protocol)))
    tables = {name: contents.pooled(name, protocol) for name in having}
    return dict(zip(tables, in_common(list(tables.values()), protocol), strict=True))


def shared_scores(
    shared: Shared, tolerance: Tolerance, settings: ValidationSettings
) -> dict[str, dict[str, float]]:
    """Score each algorithm, and as `CONSTANT` the median of AERONET at each station."""
    first = next(iter(shared.values()))
    medians = first.groupby("station", observed=True)["aeronet_value"].transform("median")
    scores = {}
    for name, rows in {**shared, CONSTANT: first.assign(satellite_value=medians)}.items():
        pair = rows["aeronet_value"].to_numpy(), rows["satellite_value"].to_numpy()
        terms = agreement.terms(pair[0], pair[1], {"tolerance": tolerance})
        found = agreement.scores({key: term.sum(keepdims=True) for key, term in terms.items()})
        if len(rows.drop_duplicates(["station", "orbit"])) < settings.min_overpasses_for_fit:
            found = {key: found[key] for key in found if key not in agreement.FIT_SCORES}
        found = found if len(rows) >= settings.min_matchups else {}
        scores[name] = {"shared": len(rows), **{key: value.item() for key, value in found.items()}}
    return scores
