"""Real AERONET rows as pandas and spreadsheets save them, and in several editions."""

import numpy as np
import pandas as pd
import pytest

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.reference.aeronet.description import describe
from tropomi_aot.io.reference.aeronet.source import read_source
from tropomi_aot.validation.aeronet.observations import solar_zenith_deg

DATE, TIME, FRACTION = "Date(dd:mm:yyyy)", "Time(hh:mm:ss)", "Day_of_Year(Fraction)"
PROCESSED, ZENITH, AOD = "Last_Date_Processed", "Solar_Zenith_Angle(Degrees)", "AOD_500nm"


@pytest.fixture(scope="module")
def april(shared):
    path = shared / "reference/aeronet/20190101_20191231_Sao_Paulo.lev20"
    table = pd.read_csv(path, skiprows=6)
    return table[table[DATE].str.endswith("04:2019")].reset_index(drop=True).copy()


def times(table):
    return pd.to_datetime(table[DATE] + table[TIME], format="%d:%m:%Y%H:%M:%S")


@pytest.fixture
def read(tmp_path_factory):
    def read(*tables, names="abcd", **options):
        folder = tmp_path_factory.mktemp("aeronet")
        for name, table in zip(names, tables, strict=False):
            table.to_csv(folder / name, **{"index": False} | options)
        return read_source(folder)

    return read


def assert_same(found, expected, notes=()):
    pd.testing.assert_frame_equal(found[0], expected[0])
    assert len(found[1]) == len(notes)
    assert all(said in note for said, note in zip(notes, found[1], strict=True))


def one_column(name, spell=lambda moments: moments):
    return lambda table: table.drop(columns=[DATE, TIME]).set_index(
        spell(times(table)).rename(name)
    )


def clock(spell):
    return lambda table: table.assign(**{TIME: pd.to_timedelta(table[TIME]).map(spell)})


FORMS = {
    "an index of numbers": lambda table: table,
    "date": one_column("date"),
    "time": one_column("time"),
    "unnamed": one_column(None),
    "as parse_dates names it": one_column(f"{DATE}_{TIME}"),
    "in UTC": one_column("Timestamp (UTC)", lambda t: t.dt.tz_localize("UTC")),
    "with a zone": one_column(
        "datetime", lambda t: t.dt.tz_localize("UTC").dt.tz_convert("+11:00")
    ),
    "ISO": one_column("DateTime", lambda t: t.dt.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "as AERONET's, joined": one_column("Date_Time", lambda t: t.dt.strftime("%d:%m:%Y %H:%M:%S")),
    "American": one_column("Date", lambda t: t.dt.strftime("%m/%d/%Y %I:%M:%S %p")),
    "serial": one_column("Date", lambda t: (t - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")),
    "after numbers": lambda table: one_column("dt")(table).reset_index(),
    "with its month": lambda table: one_column("datetime")(table.assign(month=4)),
    "beside both": lambda table: table.set_index(times(table).rename("datetime")),
    "faults in other columns": lambda table: table.assign(**{FRACTION: "#DIV/0!", ZENITH: "?"}),
    "durations": clock(str),
    "ISO durations": clock(pd.Timedelta.isoformat),
    "times of 1899": clock(lambda duration: pd.Timestamp("1899-12-30") + duration),
}


@pytest.mark.parametrize("form", FORMS)
def test_date_and_time_may_be_in_any_columns(april, read, form):
    assert_same(read(FORMS[form](april), index=True), read(april))


@pytest.mark.parametrize(
    ("encoding", "day", "halves"),
    [
        ("gbk", "%Y年%m月%d日", ("上午", "下午")),
        ("cp950", "%Y年%m月%d日", ("上午", "下午")),
        ("cp932", "%Y年%m月%d日", ("午前", "午後")),
        ("cp949", "%Y년 %m월 %d일", ("오전", "오후")),
        ("cp1251", "%d апреля %Y", None),
    ],
)
@pytest.mark.parametrize("joined", [False, True])
def test_the_code_pages_of_windows(april, read, encoding, day, halves, joined):
    def spelled(when):
        return f"{halves[when.hour >= 12]} {when:%I:%M:%S}" if halves else f"{when:%H:%M:%S}"

    table = april.assign(**{DATE: times(april).dt.strftime(day), TIME: times(april).map(spelled)})
    if joined:
        table[DATE] += " " + table.pop(TIME)
    assert_same(read(table, encoding=encoding), read(april))


def test_the_suns_angle_is_aeronets(april):
    """AERONET's includes refraction, which reaches 0.1 degrees."""
    found = solar_zenith_deg(times(april).to_numpy(), -23.5615, -46.734983)
    np.testing.assert_allclose(found, april[ZENITH], atol=0.12)


def shifted(table, hours):
    moved = times(table) + pd.Timedelta(hours=hours)
    return table.assign(**{DATE: moved.dt.strftime("%d:%m:%Y"), TIME: moved.dt.strftime("%X")})


@pytest.mark.parametrize("hours", [-3, 1, 5.5, 12])
def test_local_times_are_found_by_the_day_fraction_or_else_by_the_sun(april, read, hours):
    with pytest.raises(InputError, match=r"contradicts the column Day_of_Year.* made local"):
        read(shifted(april, hours))
    with pytest.raises(InputError, match=f"Sun's angle only if the row's time is UTC.{abs(hours)}"):
        read(shifted(april, hours).drop(columns=FRACTION))


def test_a_single_wrong_time_and_a_wrong_position_are_noted(april, read, tmp_path):
    (note,) = read(pd.concat([shifted(april[:1], 1), april[1:]]))[1]
    assert "line 2, column Time" in note
    april.assign(**{"Site_Latitude(Degrees)": 23.56}).to_csv(path := tmp_path / "north.csv")
    assert "is not the Sun's angle at the row's time and place" in describe(path)["note"]


@pytest.mark.parametrize("fill", [-1, 0, -9.99, -99, 99.9])
def test_any_fill_value_is_missing_and_noted(april, read, fill):
    gappy = april.assign(**{AOD: april[AOD].where(april.index % 2 == 0, -999)})
    filled = gappy.assign(
        **{n: one.replace(-999, fill) for n, one in gappy.filter(like="AOD").items()}
    )
    assert_same(read(filled), read(gappy), ["is no measurement"])


def earlier(table):
    return table.assign(**{AOD: table[AOD].abs() % 1 + 0.05, PROCESSED: "02:05:2019"})


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_a_later_processing_replaces_rows_and_withdraws_others(april, read, names):
    days = april[DATE].unique()
    later = april[april[DATE] != days[3]].iloc[1:].drop(index=50, errors="ignore")
    said = f"has withdrawn {len(april) - len(later)} measurements of Sao_Paulo"
    assert_same(read(earlier(april), later, names=names), read(later), [said])


def test_it_replaces_only_the_days_that_it_covers_by_its_rows_or_its_name(april, read):
    is_late = times(april) > "2019-04-15"
    both = pd.concat([earlier(april)[~is_late], april[is_late]])
    assert_same(read(earlier(april), april[is_late]), read(both))
    names = "old", "20190401_20190430_Sao_Paulo.lev20"
    found = read(earlier(april), april[is_late], names=names)
    assert_same(found, read(april[is_late]), ["has withdrawn"])


def test_inversions_of_two_kinds_of_scan_are_no_editions_of_each_other(april, read):
    scans = april.assign(**{"Single_Scattering_Albedo[440nm]": 0.9})
    assert_same(read(earlier(scans[::2]), scans[1::2]), read(scans))
    assert_same(read(earlier(scans), scans[::2]), read(scans[::2]), ["has withdrawn"])


def test_two_editions_in_one_table(april, read):
    assert_same(read(pd.concat([earlier(april), april[1:]])), read(april[1:]))


def test_a_thinned_copy_of_daily_processing_withdraws_nothing(april, read):
    daily = april.assign(**{PROCESSED: april[DATE]})
    assert_same(read(daily, daily[::40]), read(april))


def test_files_that_differ_without_a_date_of_processing_are_noted(april, read):
    tables = (one.drop(columns=PROCESSED) for one in (april, earlier(april)))
    assert_same(read(*tables), read(april), ["neither is later"])
