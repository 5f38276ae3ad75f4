"""The instrument through the campaign: its gains, its events and its stripes."""

import numpy as np
import pandas as pd

from tropomi_aot.report.charts import Chart, Trace, guide, points, time_range
from tropomi_aot.report.contents import Contents, Stability
from tropomi_aot.report.page import Block, Column, Links, Paragraph, Plate, Section, SortableTable
from tropomi_aot.report.style import FAINT_INK, INK, SERIES_COLOURS, in_words

_COLUMNS = (Column("day", "Day"), Column("kind", "Event"), Column("description", "Change"))
_LIMITS = (
    "Bright clouds tell how the bands differ. What all bands share comes from clear ground and "
    "ice, and is less certain. In the first year a drift looks like a season; in a small region, a "
    "step or a bad day that is smooth in wavelength looks like a plume. Neither is reported."
)


def instrument_section(contents: Contents, stability: Stability) -> Section:
    """Show the gains on one time axis with the events and the inputs' versions."""
    gains, events = stability.gains.dropna(subset="gain"), stability.events
    blocks: list[Block] = []
    if gains.empty:
        blocks.append(Paragraph("Too few days had bright clouds or clear ground to tell a change."))
    else:
        state = "corrected (dashed)" if contents.settings.get("stabilise") else "not corrected"
        caption = (
            "Lines: the change since the first day, from the whole period. Dots: the same with "
            f"each day's own clouds. The results are {state}. {_LIMITS}"
        )
        charts = [_course(contents, gains, events)]
        charts += [_stripes(stability.stripes, gains)] if len(stability.stripes) else []
        blocks.append(Plate("instrument", caption, [((), charts)]))
    caption = "The instrument's events: drift, steps, bad days, and new versions of the inputs."
    table = SortableTable(caption, _COLUMNS, events.assign(kind=events["kind"].map(in_words)))
    if len(events) or len(gains):
        blocks.append(table if len(events) else Paragraph("No drift, step or bad day was found."))
    return Section("instrument", "Instrument", [*blocks, Links(contents.files["stability"])])


def _course(contents: Contents, gains: pd.DataFrame, events: pd.DataFrame) -> Chart:
    traces: list[Trace] = []
    for (nm, own), colour in zip(gains.groupby("wavelength_nm"), SERIES_COLOURS, strict=False):
        days, name = pd.to_datetime(own["day"]), f"{nm} nm"
        gain, measured, applied = (100 * (own[one] - 1) for one in ("gain", "measured", "applied"))
        parts = [points(name, days, measured, colour, size=3, showlegend=False, opacity=0.5)]
        parts.append(points(name, days, gain, colour, mode="lines"))
        parts += [guide(days, applied, colour, "dash")] if applied.any() else []
        traces += [one | {"legendgroup": name} for one in parts]
    top = 100 * (np.nanmax(gains[["gain", "measured"]]) - 1) + 0.3
    marks = {
        "step": (INK, "triangle-down"),
        "bad_day": (INK, "x"),
        "version": (FAINT_INK, "diamond"),
    }
    for kind, own in events[events["kind"].isin(list(marks))].groupby("kind"):
        where = pd.to_datetime(own["day"]), np.full(len(own), top)
        traces.append(points(in_words(str(kind)), *where, *marks[str(kind)], size=9))
    period = time_range(contents.start, contents.end)
    return Chart("Gain of each band", "", "Change (%)", traces, period, shape="wide")


def _stripes(stripes: pd.DataFrame, gains: pd.DataFrame) -> Chart:
    shown = stripes[stripes["wavelength_nm"].isin(gains["wavelength_nm"])]
    by_band = shown.groupby("wavelength_nm")
    traces = [
        points(f"{nm} nm", own["ground_pixel"], 100 * (own["gain"] - 1), colour, size=4)
        for (nm, own), colour in zip(by_band, SERIES_COLOURS, strict=False)
    ]
    return Chart("Stripes", "Detector row", "Against its neighbours (%)", traces, shape="wide")
