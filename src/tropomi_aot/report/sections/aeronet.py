"""The validation against AERONET: overall, by type and by station."""

from collections.abc import Iterator

import pandas as pd

from tropomi_aot.report import paper
from tropomi_aot.report.charts import Chart, agreement
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.page import (
    ALGORITHM,
    STATION,
    Block,
    Column,
    Download,
    Folded,
    Heading,
    Links,
    OfProtocol,
    Paragraph,
    Plate,
    Section,
    Sheet,
    SortableTable,
)
from tropomi_aot.report.style import SHORT_NAMES, at_wavelength, in_words
from tropomi_aot.validation.aeronet.heights import notes_on_heights
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol, ValidationSettings
from tropomi_aot.validation.aeronet.statistics import ALL, OF_CONSTANT
from tropomi_aot.validation.agreement import Tolerance

_TITLE = "AERONET"
_SCORES = (
    Column("n", "N", ",.0f"),
    Column("overpasses", "Overpasses", ",.0f"),
    Column("bias", "Bias", "+z.3f"),
    Column("rmse", "RMSE", ".3f"),
    Column("r", "R", ".2f"),
    Column("slope", "Slope", ".2f"),
    Column("offset", "Offset", "+z.3f"),
)
_DIFFERENCE_COLUMNS = (
    *(Column(name, name.capitalize()) for name in ("first", "second", "score")),
    Column("difference", "Difference", "+z.3f"),
    *_SCORES[:2],
    Column("stations", "Stations", ",.0f"),
)
_SHARES = {
    "aot": (
        Column("share_within_gcos_threshold", "Within 0.1 or 25%", ".0%"),
        Column("share_within_nasa_envelope", "Within 0.1 or 30%", ".0%"),
        Column("share_within_gcos_target", "Within GCOS target", ".0%"),
    ),
    "ssa": (
        Column("share_within_0_03", "Within 0.03", ".0%"),
        Column("share_within_0_05", "Within 0.05", ".0%"),
    ),
}


def aeronet_section(contents: Contents) -> Section:
    """Show each protocol's results beside the published ones."""
    settings = contents.validation_settings
    if settings is None or not contents.protocols:
        why = "No AERONET measurement matched a usable pixel."
        said = Paragraph(why if settings else "The campaign file has no section 'validation'.")
        return Section("aeronet", _TITLE, [said])
    statistics = side_by_side(contents.aeronet, lambda results: results.statistics)
    caption = (
        "All match-ups of the protocol, or of very many a random choice; where they are few, with "
        f"the spread of their pixels. Grey: within {describe_tolerance(settings.aot_tolerance)} "
        f"for AOT, and {describe_tolerance(settings.ssa_tolerance)} for SSA. Dashed: the "
        "least-squares line. A point leads to its day on the map."
    )
    plate = Plate("scatter", caption, _scatter_sheets(contents, settings), ["protocol"])
    blocks: list[Block] = [plate, Links(contents.files["aeronet"])]
    for protocol in settings.all_protocols:
        own = _protocol_blocks(protocol, statistics, contents.published_for(protocol))
        tables = (of_protocol(one.matchups, protocol) for one in contents.aeronet.values())
        notes = notes_on_heights(max(tables, key=len), settings)
        own[2:2] = [Paragraph(f"{note}.") for note in notes]
        own += _experiment(contents, protocol)
        is_offered = protocol in contents.protocols
        blocks += [OfProtocol(contents.protocols.index(protocol), own)] if is_offered else own
    return Section("aeronet", _TITLE, blocks)


def scatter(
    title: str,
    algorithm: str,
    matchups: pd.DataFrame,
    statistics: pd.DataFrame,
    protocol: Protocol,
    settings: ValidationSettings,
) -> Chart:
    """Draw some match-ups, with the scores of the row of `statistics` that is of all types."""
    names = {"aeronet_value": "x", "satellite_value": "y", "satellite_spread": "spread"}
    x_axis = f"AERONET {at_wavelength(protocol.quantity, protocol.aeronet_wavelength_nm)}"
    y_axis = f"Satellite {at_wavelength(protocol.quantity, protocol.satellite_wavelength_nm)}"
    chart = Chart(title, x_axis, y_axis)
    scores = next(iter(statistics[statistics["aerosol_type"] == ALL].to_dict("records")), {})
    pairs = matchups.rename(columns=names).assign(algorithm=algorithm)
    return agreement(chart, pairs, settings.tolerance_of(protocol), scores)


def file_label(protocol: Protocol, number: int) -> str:
    """Name a protocol in a file's name, in which a user's text must not stand."""
    return f"{protocol.quantity}_{protocol.name if protocol.name in ('knmi', 'nasa') else number}"


def score_columns(protocol: Protocol) -> list[Column]:
    """Return the columns of a table of scores."""
    columns = list(_SCORES)
    for share in _SHARES[protocol.quantity]:
        constant = Column(share.name + OF_CONSTANT, "A constant", share.number_format)
        columns += [share, constant._replace(saved_as=f"{share.heading}, of a constant")]
    return columns


def _scatter_sheets(
    contents: Contents, settings: ValidationSettings
) -> Iterator[tuple[tuple[int], Sheet]]:
    for number, protocol in enumerate(contents.protocols):
        charts, files = [], []
        for name, results in contents.aeronet.items():
            matchups = contents.pooled(name, protocol)
            statistics = of_protocol(results.statistics, protocol)
            pooled = statistics[statistics["scope"] == ALL]
            title = f"{name}, protocol {protocol.name}"
            charts.append(scatter(title, name, matchups, pooled, protocol, settings))
            if len(matchups):
                figure = paper.chart_file(charts[-1:], simulated=contents.simulated)
                files.append(
                    Download(f"figures/scatter_{file_label(protocol, number)}_{name}.svg", figure)
                )
        yield (number,), [*charts, *files]


def describe_tolerance(tolerance: Tolerance) -> str:
    """Return a phrase such as '0.1 or 25%'."""
    relative = f" or {100 * tolerance.relative:g}%" if tolerance.relative else ""
    return f"{tolerance.absolute:g}{relative}"


def explain(protocol: Protocol) -> str:
    """Say in a sentence what a protocol pairs."""
    radius_km = protocol.radius_km
    area = f"within {radius_km:g} km" if radius_km else f"in a {protocol.box_deg:g}° box"
    mean = "plain" if protocol.weighting == "equal" else "distance-weighted"
    which = "the mean of the measurements" if protocol.average_aeronet else "each measurement"
    return (
        f"The {mean} mean at {protocol.satellite_wavelength_nm} nm of the pixels {area}, against "
        f"{which} at {protocol.aeronet_wavelength_nm} nm "
        f"within {protocol.window_minutes:g} minutes."
    )


def _protocol_blocks(
    protocol: Protocol, statistics: pd.DataFrame, theirs: pd.DataFrame
) -> list[Block]:
    ours = of_protocol(statistics, protocol)
    heading = Heading(f"{SHORT_NAMES[protocol.quantity]} by the protocol {protocol.name}")
    if ours.empty:
        return [heading, Paragraph(f"{explain(protocol)} Nothing matched.")]
    columns = score_columns(protocol)
    return [
        heading,
        Paragraph(explain(protocol)),
        _pooled_table(ours, theirs, columns),
        station_table(
            "By station. A heading sorts, and a name leads to the map.", ours, theirs, columns
        ),
    ]


def _experiment(contents: Contents, protocol: Protocol) -> list[Block]:
    """Return the paired differences and the strata, folded."""
    assert contents.differences is not None
    pairs = of_protocol(contents.differences, protocol)
    pairs = pairs.rename(columns={end: f"difference_{end}" for end in ("low", "high")})
    caption = "Paired differences: first minus second, with 95% intervals by station and orbit."
    table = SortableTable(caption, _DIFFERENCE_COLUMNS, pairs)
    strata = of_protocol(side_by_side(contents.aeronet, lambda own: own.strata), protocol)
    columns = [Column("class", "Class"), ALGORITHM, Column("stratum", "By")]
    caption = "Strata, by AERONET's AOT and exponent. Small print: from resampling overpasses."
    by_class = SortableTable(caption, [*columns, *score_columns(protocol)], strata)
    folded = [Folded("Paired differences", [table, Links(contents.files["differences"])])]
    return [*folded * bool(len(pairs)), *[Folded("Strata", [by_class])] * bool(len(strata))]


def _pooled_table(
    ours: pd.DataFrame, published: pd.DataFrame, columns: list[Column]
) -> SortableTable:
    of_lists = (ours["scope"] == "list") & (ours["aerosol_type"] == ALL)
    pooled = ours[(ours["scope"] == ALL) | of_lists]
    pooled = pooled.sort_values(["scope", "station", "aerosol_type"])
    theirs = published[published["scope"] != "station"]
    theirs = theirs.assign(algorithm="Published: " + theirs["product"], aerosol_type=ALL)
    parts = [pooled, theirs.dropna(axis="columns", how="all")] if len(theirs) else [pooled]
    rows = pd.concat(parts)
    rows = rows.assign(
        station=rows["station"].map(lambda name: "All" if name == ALL else f"List {name}"),
        aerosol_type=rows["aerosol_type"].map(in_words),
    )
    caption = (
        "Pooled over stations. Small print: the 95% interval from resampling overpasses. "
        "A cell is empty where the points are too few. Beside each share stands that of a "
        "constant, the median of AERONET at each station: a retrieval should do better."
    )
    if not theirs.empty:
        caption += " Published rows are from Torres et al. (2020), for May 2018 to May 2020."
    labels = [Column("aerosol_type", "Type"), ALGORITHM, Column("station", "Stations")]
    return SortableTable(caption, [*labels, *columns], rows)


def station_table(
    caption: str, ours: pd.DataFrame, published: pd.DataFrame, columns: list[Column]
) -> SortableTable:
    """Tabulate the stations' rows of one protocol, beside any published figures."""
    rows = ours[(ours["scope"] == "station") & (ours["aerosol_type"] == ALL)]
    rows = rows.sort_values("station", kind="stable")
    theirs = published[published["scope"] == "station"]
    theirs = theirs.set_index(theirs["station"].str.casefold())
    beside = []
    for column in columns:
        if column.name in theirs and theirs[column.name].notna().any():
            name, heading = f"published_{column.name}", f"Published {column.heading.lower()}"
            rows = rows.assign(**{name: rows["station"].str.casefold().map(theirs[column.name])})
            if rows[name].notna().any():
                beside.append(column._replace(name=name, heading=heading, published=True))
    if beside:
        caption += " Published: KNMI's validation report 1.0.0, for March and April 2021."
    labels = [STATION, ALGORITHM]
    return SortableTable(caption, [*labels, *columns, *beside], rows)
