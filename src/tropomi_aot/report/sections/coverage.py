"""What was processed and what failed."""

import pandas as pd

from tropomi_aot.report.charts import Chart, bars, leads, time_range
from tropomi_aot.report.contents import Contents
from tropomi_aot.report.page import (
    ALGORITHM,
    Block,
    Column,
    Folded,
    Paragraph,
    Plate,
    Section,
    SortableTable,
)
from tropomi_aot.report.sections.screening import screening_blocks
from tropomi_aot.report.style import SERIES_COLOURS

_MOST_REMARKS = 2000
_DAY_MS = 86_400_000
_MONTH_COLUMNS = (
    Column("month", "Month"),
    ALGORITHM,
    Column("planned", "Orbits planned", ",d"),
    Column("done", "Orbits done", ",d"),
    Column("days", "Days with orbits", "d"),
    Column("gridded", "Days gridded", "d"),
)
_REMARK_COLUMNS = (Column("subject", "What"), Column("file", "File"), Column("message", "Cause"))


def coverage_section(contents: Contents) -> Section:
    """Show the orbits of each day and month, every failure and warning, and the screening."""
    days, _, remarks, _ = contents.coverage
    monthly = days.assign(month=days["day"].dt.strftime("%Y-%m"), days=1).drop(columns="day")
    charts = [_daily_bars(str(name), own, contents) for name, own in days.groupby("algorithm")]
    sums = monthly.groupby(["month", "algorithm"]).sum().reset_index()
    by_month = SortableTable("Orbits by month.", _MONTH_COLUMNS, sums)
    blocks: list[Block] = [Plate("coverage", "", [((), charts)]), by_month]
    failures, warnings = (remarks[remarks["kind"] == kind] for kind in ("failure", "warning"))
    failed = Paragraph("Nothing failed.") if failures.empty else _remarks("Failures", failures)
    blocks.append(failed)
    if not warnings.empty:
        blocks.append(Folded(f"Warnings ({len(warnings):,})", [_remarks("Warnings", warnings)]))
    return Section("coverage", "Coverage", [*blocks, *screening_blocks(contents)])


def _remarks(title: str, remarks: pd.DataFrame) -> SortableTable:
    cut = f" The first {_MOST_REMARKS:,} are shown; `tropomi-aot status --json` has all."
    caption = f"{title}: {len(remarks):,}." + (cut if len(remarks) > _MOST_REMARKS else "")
    return SortableTable(caption, _REMARK_COLUMNS, remarks.head(_MOST_REMARKS))


def _daily_bars(algorithm: str, days: pd.DataFrame, contents: Contents) -> Chart:
    noons, missing = days["day"] + pd.Timedelta(hours=12), days["planned"] - days["done"]
    stacked = {"width": _DAY_MS, "offset": -_DAY_MS / 2}
    stacked |= leads(algorithm, days["day"].dt.date)
    traces = [
        bars("Done", noons, days["done"], SERIES_COLOURS[0], **stacked),
        bars("Missing", noons, missing, SERIES_COLOURS[1], base=days["done"].tolist(), **stacked),
    ]
    most = max(4, int(days["planned"].max()) + 1)
    title, period = f"Orbits of each day, {algorithm}", time_range(contents.start, contents.end)
    return Chart(title, "", "Orbits", traces, period, [0, most], algorithm=algorithm, shape="wide")
