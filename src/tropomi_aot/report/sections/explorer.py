"""The map: its layers, spans of time and stations."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from tropomi_aot.core.constants import AerosolType
from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.quantities import OPTICAL_THICKNESS
from tropomi_aot.report import paper, style
from tropomi_aot.report.base_map import Extent, draw_cells, zoom_to
from tropomi_aot.report.charts import listed
from tropomi_aot.report.coasts import coastlines
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.layers import (
    PIXELS,
    SURFACE_WAVELENGTHS_NM,
    THIN,
    TYPE,
    Scale,
    packed,
    scale_for,
    surface_layer,
)
from tropomi_aot.report.page import Download, Explorer
from tropomi_aot.report.sections.comparisons import comparison_layers
from tropomi_aot.retrieval.registry import ALGORITHMS
from tropomi_aot.scene.region import shapes_of
from tropomi_aot.validation.aeronet.matchups import PRODUCT_VARIABLES, of_protocol
from tropomi_aot.validation.aeronet.station_days import NO_MEASUREMENT, NO_PRODUCT
from tropomi_aot.validation.aeronet.statistics import ALL

PERIOD = "period"
_SCORES = {
    "bias": "Bias",
    "rmse": "RMSE",
    "r": "R",
    "share_within_tolerance": "Share that agrees",
    "n": "Match-ups",
}
_SPECTRAL = {one.name for a in ALGORITHMS.values() for one in a.quantities if one.layer_axis}
_SCREENED = {one.name for a in ALGORITHMS.values() for one in a.quantities if one.screened}
_NO_CHANCE = (NO_MEASUREMENT, NO_PRODUCT)
_REGION_GRID = Grid.with_resolution(0.25)


def explorer(contents: Contents, stations: pd.DataFrame) -> Explorer:
    """Describe the map. `stations` has the name and the position of each that has match-ups."""
    extent = opening_extent(contents)
    own_days = {name: list(map(str, results.days)) for name, results in contents.level3.items()}
    seasons = {name: sorted(results.seasons) for name, results in contents.level3.items()}
    every_day = sorted({day for some in own_days.values() for day in some})
    every_season = sorted({season for some in seasons.values() for season in some})
    spans = {
        "": {PERIOD: "Whole period"},
        "Seasons": {_key(one): str(one) for one in every_season} if every_season[1:] else {},
        "Months": {month: month for month in sorted({day[:7] for day in every_day})},
        "Days": {day: day for day in every_day},
    }
    others, other_fields = comparison_layers(contents)
    catalogue = {
        "algorithms": list(contents.algorithms),
        "protocols": [
            {"label": f"{one.quantity.upper()}, {one.name}", "radius_km": one.radius_km}
            | {"layer": PRODUCT_VARIABLES[one.quantity]}
            for one in contents.protocols
        ],
        "extent": list(map(float, extent)),
        "outline": _outline(contents),
        "layers": {**_layers(contents), **others},
        "types": [[style.in_words(kind.label), style.TYPE_COLOURS[kind]] for kind in AerosolType],
        "colours": {
            name: [to_hex(colormaps[name](share)) for share in np.linspace(0, 1, 17)]
            for name in (
                style.LOAD_COLOURS,
                style.SIZE_COLOURS,
                style.SURFACE_COLOURS,
                style.SIGNED_COLOURS,
            )
        },
        "thin": {"colour": style.VEIL, "note": style.THIN_NOTE},
        "scores": _SCORES,
        "spans": {name: [*own_days[name], *map(_key, seasons[name])] for name in own_days},
        "stations": stations.round(4).to_dict("records"),
        "unmatched": _unmatched(contents, stations),
        "simulated": contents.simulated,
    }

    def data() -> Iterator[tuple[str, Any]]:
        longitudes, latitudes = (listed(one.round(2)) for one in coastlines(extent))
        yield "coasts", {"x": longitudes, "y": latitudes}
        yield "scores", _station_scores(contents, stations)
        for name, results in contents.level3.items():
            yield f"means/{name}/{PERIOD}", packed(results.period)
            for season, read in results.seasons.items() if every_season[1:] else ():
                yield f"means/{name}/{_key(season)}", packed(read())
            yield f"means/{name}/others", packed(other_fields.get(name, {}))

    return Explorer(catalogue, spans, data())


def opening_extent(contents: Contents) -> Extent:
    """Return the campaign's region, or for the whole world as much as has data."""
    shown = _REGION_GRID.cells_under(contents.region.cover(0))
    if shown.any():
        return zoom_to(shown, margin_deg=0.25)
    for results in contents.level3.values():
        values, south_deg, west_deg, step_deg = results.period[PIXELS]
        row, column = np.nonzero(values > 0)
        where = south_deg + (row + 0.5) * step_deg, west_deg + (column + 0.5) * step_deg
        shown.flat[_REGION_GRID.cell_of(*where)] = True
    return zoom_to(shown, margin_deg=1)


def map_files(contents: Contents) -> Iterator[Download]:
    """Yield each algorithm's mean optical thickness as a figure for a paper."""
    fields = {name: own.period[OPTICAL_THICKNESS.name] for name, own in contents.level3.items()}
    extent, label = opening_extent(contents), style.at_wavelength("aot", style.MAP_WAVELENGTH_NM)
    for name, field in fields.items():
        colours, low, high = scale_for("aot", *(one.values for one in fields.values()))
        thin = contents.level3[name].period[THIN].on_globe() > 0
        picture = paper.map_file(
            f"{contents.instrument}, {name}, {contents.start} to {contents.end}",
            f"Mean {label}",
            extent,
            partial(
                draw_cells, extent=extent, values=field.on_globe(), cmap=colours, clim=(low, high)
            ),
            is_thin=thin,
            simulated=contents.simulated,
        )
        yield Download(f"figures/map_{name}.svg", picture)


def _key(season: Any) -> str:
    return f"season-{season.start:%Y%m}"


def _layers(contents: Contents) -> dict[str, dict[str, Any]]:
    """Give each layer one scale for all algorithms, so that they can be compared."""
    periods = {name: results.period for name, results in contents.level3.items()}
    labels = {TYPE: "Dominant aerosol type", PIXELS: "Pixels in each cell"}
    surfaces = {surface_layer(nm): f"Retrieved surface at {nm} nm" for nm in SURFACE_WAVELENGTHS_NM}
    layers = {}
    for name in dict.fromkeys(one for period in periods.values() for one in period if one != THIN):
        having = [algorithm for algorithm, period in periods.items() if name in period]
        scale: Scale = scale_for(name, *(periods[algorithm][name].values for algorithm in having))
        label = style.at_wavelength(name, style.MAP_WAVELENGTH_NM if name in _SPECTRAL else None)
        layers[name] = {"label": (labels | surfaces).get(name, label), **scale._asdict()}
        layers[name] |= {"veiled": name in _SCREENED, "algorithms": having}
        if name in surfaces:
            layers[name]["finest"] = "month"
    return layers


def _outline(contents: Contents) -> Mapping[str, list[Any]]:
    if contents.region.is_global:
        return {"x": [], "y": []}
    rings = shapely.get_rings(shapely.get_parts(shapes_of(contents.region)[0].simplify(0.005)))
    corners = np.vstack([np.vstack([ring.coords, [np.nan, np.nan]]) for ring in rings])
    return {"x": listed(corners[:, 0]), "y": listed(corners[:, 1])}


def _unmatched(contents: Contents, stations: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the campaign's stations without any match-up, each with its commonest reason."""
    if contents.sites is None:
        return []
    reasons = side_by_side(contents.aeronet, lambda own: own.reasons).sort_values("days")
    # Days without a measurement or a product tell least.
    reasons = reasons.sort_values("reason", key=lambda one: ~one.isin(_NO_CHANCE), kind="stable")
    sites = contents.sites[["station", "latitude", "longitude"]].drop_duplicates("station")
    sites["reason"] = sites["station"].map(reasons.groupby("station")["reason"].last())
    return sites[~sites["station"].isin(stations["station"])].dropna().to_dict("records")


def _station_scores(contents: Contents, stations: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a value for each station, by protocol, algorithm and score."""
    by_protocol: list[dict[str, Any]] = [{} for _ in contents.protocols]
    for scores, protocol in zip(by_protocol, contents.protocols, strict=True):
        for name, results in contents.aeronet.items():
            rows = of_protocol(results.statistics, protocol)
            rows = rows[(rows["scope"] == "station") & (rows["aerosol_type"] == ALL)]
            rows = rows.set_index("station").reindex(stations["station"])
            scores[name] = {score: listed(rows[score].to_numpy(float)) for score in _SCORES}
    return by_protocol
