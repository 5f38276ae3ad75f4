"""What each learnt correction does, and how well where it has not learnt."""

import pandas as pd

from tropomi_aot.report.charts import Chart, guide, points
from tropomi_aot.report.contents import Contents, Learnt
from tropomi_aot.report.page import (
    Block,
    Column,
    Folded,
    Heading,
    Links,
    Paragraph,
    Plate,
    Section,
    SortableTable,
)
from tropomi_aot.report.style import SERIES_COLOURS

_MOST_CHARTS = 6
_SCORES = (
    Column("held_out", "Held out"),
    Column("wavelength_nm", "Band (nm)", "d"),
    Column("overpasses", "Overpasses", ",d"),
    Column("rmse", "RMSE", ".3f"),
    Column("base_rmse", "Base's RMSE", ".3f"),
    Column("within", "Within max(0.1, 25 %)", ".0%"),
    Column("base_within", "Base within", ".0%"),
    Column("within_sigma", "Within 1 sigma", ".0%"),
)
_INPUTS = Column("input", "Input"), Column("importance", "Importance", ".3f")


def learned_section(contents: Contents) -> Section:
    """Show each model's held-out scores, and its correction against the inputs that matter."""
    blocks: list[Block] = []
    for number, (name, one) in enumerate(contents.learnt.items()):
        blocks.append(Heading(f"{name}, a correction of {one.base}"))
        origin = f"It was trained at {one.stations:,} stations, on {one.period}"
        blocks.append(Paragraph(origin + ", from simulated input" * one.simulated + "."))
        if one.why_idle:
            blocks.append(Paragraph(f"It equals {one.base}, since {one.why_idle}."))
        else:
            blocks += _findings(number, name, one)
    return Section("learned", "Learned", [*blocks, Links(contents.files["learnt"])])


def _findings(number: int, name: str, one: Learnt) -> list[Block]:
    by_input = list(one.effects.groupby("input", sort=False))
    charts = [_effect(name, str(what), own) for what, own in by_input]
    caption = (
        "What is added to the AOT at 494 nm, against the inputs that matter most. Points: the mean "
        "in each tenth of the training pixels. Line: the mean if only that input changed."
    )
    moves = f"Inputs of {name}: how far the correction moves if an input is shuffled."
    others: list[Block] = [SortableTable(moves, _INPUTS, one.effects.drop_duplicates("input"))]
    others.append(Plate(f"learned_rest_{number}", "The others.", [((), charts[_MOST_CHARTS:])]))
    return [
        SortableTable(
            f"Scores of {name}, on stations and years that it did not see.", _SCORES, one.scores
        ),
        Plate(f"learned_{number}", caption, [((), charts[:_MOST_CHARTS])]),
        Folded("All inputs", others),
    ]


def _effect(algorithm: str, name: str, rows: pd.DataFrame) -> Chart:
    words = (word.upper() if word in ("aot", "ssa") else word for word in name.split("_"))
    colour, title = SERIES_COLOURS[0], " ".join(words)
    traces = [
        guide(rows["value"], 0 * rows["value"]),
        guide(rows["value"], rows["correction_alone"], colour),
        points("Correction", rows["value"], rows["correction"], colour, showlegend=False),
    ]
    note = f"Importance {rows['importance'].iloc[0]:.3f}"
    label = title[:1].upper() + title[1:]
    return Chart(f"{label}, {algorithm}", label, "Correction of AOT", traces, note=note)
