"""The map of a campaign: optical thickness beside aerosol type."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tropomi_aot.core.arrays import Booleans, Floats, Integers
from tropomi_aot.core.constants import TROPOMI, AerosolType
from tropomi_aot.report import base_map
from tropomi_aot.report.base_map import Extent
from tropomi_aot.report.paper import clipping
from tropomi_aot.report.style import ALERT, FAINT_INK, INK, LOAD_COLOURS, TYPE_COLOURS

_WIDTH_INCH, _PANEL_WIDTH_INCH = 14.0, 6.1
_PANEL_LEFTS_INCH = (0.7, 7.55)
_HEADER_INCH, _FOOTER_INCH = 1.35, 1.15


class Caption(NamedTuple):
    """What a map says about its data."""

    wavelength_nm: int
    days: Sequence[datetime.date]
    algorithm: str
    simulated: bool
    instrument: str = TROPOMI


def aerosol_map(
    thickness: Floats, dominant_type: Integers, is_thin: Booleans, caption: Caption
) -> Figure:
    """Draw optical thickness beside aerosol type.

    All are global grids with rows from 90 S and columns from 180 W. Where there are no data, the
    thickness is NaN and the type 0.
    """
    has_data = np.isfinite(thickness) | (dominant_type > 0)
    extent = base_map.zoom_to(has_data)
    figure, panels = _lay_out(extent)
    for panel in panels:
        base_map.draw_land(panel, extent)
        base_map.draw_graticule(panel, extent)
        base_map.mark_thin(panel, extent, is_thin)
        if not has_data.any():
            panel.text(0, 0, "No usable pixels", ha="center", va="center", size=15, color=INK)
    _draw_thickness(panels[0], extent, thickness, caption.wavelength_nm)
    _draw_types(panels[1], extent, dominant_type)
    _write_heading(figure, caption, resolution_deg=180 / len(thickness))
    return figure


def _lay_out(extent: Extent) -> tuple[Figure, list[Axes]]:
    panel_height_inch = _PANEL_WIDTH_INCH * extent.height_to_width
    height_inch = _HEADER_INCH + panel_height_inch + _FOOTER_INCH
    figure = Figure(figsize=(_WIDTH_INCH, height_inch), dpi=130, facecolor="white")
    size = (_PANEL_WIDTH_INCH / _WIDTH_INCH, panel_height_inch / height_inch)
    corners = [(left / _WIDTH_INCH, _FOOTER_INCH / height_inch) for left in _PANEL_LEFTS_INCH]
    return figure, [
        figure.add_axes((*corner, *size), xlim=extent[:2], ylim=extent[2:]) for corner in corners
    ]


def _draw_thickness(panel: Axes, extent: Extent, thickness: Floats, wavelength_nm: int) -> None:
    # The scale follows the bulk of the data, so that a few thick plumes do not wash out the rest.
    known = thickness[np.isfinite(thickness)]
    top = max(float(np.percentile(known, 99)), 0.5) if known.size else 1.0
    levels = np.asarray(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top))
    colours = colormaps[LOAD_COLOURS]
    norm = BoundaryNorm(levels, colours.N, extend="max")
    image = base_map.draw_cells(panel, extent, thickness, cmap=colours, norm=norm)
    inch = 1 / (_PANEL_WIDTH_INCH * extent.height_to_width)
    bar = panel.figure.colorbar(
        image,
        cax=panel.inset_axes((0.1, -0.65 * inch, 0.8, 0.16 * inch)),
        orientation="horizontal",
        ticks=levels[::2],
        format="%g",
    )
    bar.minorticks_off()
    bar.ax.tick_params(length=0, pad=5, labelsize=10, labelcolor=INK)
    bar.ax.spines[:].set_visible(False)
    title = f"Mean aerosol optical thickness at {wavelength_nm} nm"
    _name_panel(panel, "; ".join([title, *clipping(image)[1]]))


def _draw_types(panel: Axes, extent: Extent, codes: Integers) -> None:
    colours = ListedColormap([TYPE_COLOURS[kind] for kind in AerosolType])
    known = np.where(codes > 0, codes, np.nan)
    limits = min(AerosolType), max(AerosolType)
    base_map.draw_cells(panel, extent, known, cmap=colours, clim=limits)
    below = (0.5, -0.57 / (_PANEL_WIDTH_INCH * extent.height_to_width))
    base_map.type_legend(panel, loc="center", bbox_to_anchor=below, fontsize=10.5, labelcolor=INK)
    _name_panel(panel, "Dominant aerosol type")


def _name_panel(panel: Axes, name: str) -> None:
    panel.set_title(name, loc="left", size=12, color=INK, pad=8)


def _write_heading(figure: Figure, caption: Caption, resolution_deg: float) -> None:
    left, right = _PANEL_LEFTS_INCH[0], _PANEL_LEFTS_INCH[1] + _PANEL_WIDTH_INCH
    top = figure.get_figheight()
    style: dict[str, Any] = {"transform": figure.dpi_scale_trans, "va": "center"}
    first, last = min(caption.days), max(caption.days)
    period = f"{first}" if first == last else f"{first} to {last}"
    title = f"{caption.instrument} aerosol, {period}, {caption.algorithm} algorithm"
    figure.text(left, top - 0.4, title, size=17, weight="bold", color=INK, **style)
    days = "1 day" if len(caption.days) == 1 else f"{len(caption.days):,} days"
    note = f"Area-weighted over {days} on a {resolution_deg:g}° grid. Not an official product."
    figure.text(left, top - 0.73, note, size=10.5, color=FAINT_INK, **style)
    if caption.simulated:
        badge = {"boxstyle": "round,pad=0.45", "color": ALERT}
        style |= {"ha": "right", "size": 13, "weight": "bold", "color": "white", "bbox": badge}
        figure.text(right - 0.08, top - 0.45, "SIMULATED INPUT", **style)
