"""The daily mass of smoke in the stratosphere."""

import pandas as pd

from tropomi_aot.report.charts import Chart, Trace, bars, leads, listed, time_range
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.page import ALGORITHM, Column, Links, Plate, Section, SortableTable
from tropomi_aot.report.style import INK, SERIES_COLOURS, in_words

_BAR_MS = 6 * 3_600_000
_COLUMNS = (
    Column("day", "Day", leads=("day", "algorithm")),
    ALGORITHM,
    Column("sky", "Sky"),
    Column("mass_kt", "Mass (kt)", ",.1f"),
)


def smoke_section(contents: Contents) -> Section:
    """Show the mass in clear skies, above clouds and in all, with the range of densities."""
    rows = side_by_side(contents.smoke, lambda table: table.assign(sky=table["sky"].map(in_words)))
    charts = [_bars(algorithm, table, contents) for algorithm, table in contents.smoke.items()]
    plate = Plate("smoke", "The lines span the range of densities.", [((), charts)])
    table = SortableTable(
        "Mass of smoke by day. Small print: the range of densities.", _COLUMNS, rows
    )
    return Section("smoke", "Stratospheric smoke", [plate, table, Links(contents.files["smoke"])])


def _bars(algorithm: str, table: pd.DataFrame, contents: Contents) -> Chart:
    traces: list[Trace] = []
    for sky, colour in zip(("cloud_free", "above_cloud", "total"), SERIES_COLOURS, strict=False):
        own = table[table["sky"] == sky]
        above = listed((own["mass_kt_high"] - own["mass_kt"]).abs())
        below = listed((own["mass_kt_low"] - own["mass_kt"]).abs())
        ends = {"array": above, "arrayminus": below, "symmetric": False, "color": INK, "width": 0}
        noons = pd.to_datetime(own["day"]) + pd.Timedelta(hours=12)
        # From a single day, Plotly could not tell their width.
        place = {"width": _BAR_MS, "offset": (len(traces) - 1.5) * _BAR_MS}
        lead = leads(algorithm, own["day"]) | place
        traces.append(bars(in_words(sky), noons, own["mass_kt"], colour, error_y=ends, **lead))
    title = f"Mass above the tropopause, {algorithm}"
    period = time_range(contents.start, contents.end)
    return Chart(title, "", "Kilotonnes", traces, period, shape="wide")
