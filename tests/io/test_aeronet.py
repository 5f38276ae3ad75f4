"""The AERONET reader on small invented files."""

import bz2
import csv
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import unicodedata
import zipfile

import pytest

from tropomi_aot.core.errors import InputError
from tropomi_aot.io import packed
from tropomi_aot.io.reference.aeronet import table
from tropomi_aot.io.reference.aeronet.description import describe
from tropomi_aot.io.reference.aeronet.files import WrongProductError, find_files
from tropomi_aot.io.reference.aeronet.source import read_source

PREAMBLE = "AERONET Version 3; \nSão_Tomé\nVersion 3: AOD Level 2.0\nAll Points,UNITS,,, here\n"
COLUMNS = (
    "Date(dd:mm:yyyy),Time(hh:mm:ss),Day_of_Year,AOD_675nm,AOD_500nm,AOD_Empty,AOD_Empty,"
    "Data_Quality_Level,AERONET_Site_Name,Site_Latitude(Degrees),Site_Longitude(Degrees),"
    "Site_Elevation(m)\n"
)
ROWS = (
    "01:02:2020,09:05:07,32,0.125,0.250,-999.,-999.,lev20,São_Tomé,0.371,-6.712,1052.0\n"
    "02:03:2020,13:00:00,62,0.500,-999.000000,-999.,-999.,lev20,São_Tomé,0.371,-6.712,1052.0\n"
)
FIRST, SECOND = ROWS.splitlines(keepends=True)
PLAIN = PREAMBLE + COLUMNS + ROWS
DAILY = COLUMNS.replace("AOD_Empty", "N[AOD_500nm]") + ROWS
VERSION_2_INVERSION = (
    "01:02:2020,Locations=Harbour,long=-20.500,lat=10.250,elev=7,Nmeas=1\n"
    "Level 1.5 Almucantar Retrievals, Version 2\n"
    "Combined Dubovik Retrievals,ALL POINTS DATA\n"
    "Date(dd-mm-yyyy),Time(hh:mm:ss),Julian_Day,AOT_500,SSA441-T,SSA1018-T\n"
    "01:02:2020,08:00:00,32.333,0.7,0.875,N/A\n"
)


@pytest.fixture
def save(tmp_path):
    def save(text, name="site.lev20", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return save


def resaved(text=PLAIN, *, decimal=".", **dialect):
    output = io.StringIO()
    rows = csv.reader(text.splitlines())
    csv.writer(output, **dialect).writerows([c.replace(".", decimal) for c in row] for row in rows)
    return output.getvalue()


def zipped(path, members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def cause_of_refusal(source):
    with pytest.raises(InputError) as refusal:
        read_source(source)
    assert str(source) in str(refusal.value.source)
    return refusal.value.cause


def assert_is_plain(observations):
    assert observations["time"].astype(str).tolist() == [
        "2020-02-01 09:05:07",
        "2020-03-02 13:00:00",
    ]
    assert observations["station"].str.casefold().tolist() == ["são_tomé"] * 2
    assert observations["channel_675"].tolist() == [0.125, 0.5]
    assert observations["channel_500"].fillna(-1).tolist() == [0.25, -1]
    place = observations[["latitude", "longitude", "elevation_m", "level"]]
    assert place.to_numpy().tolist() == [[0.371, -6.712, 1052, 2]] * 2
    assert not observations["simulated"].any()


FORMS = {
    "as downloaded": PLAIN,
    "no preamble": COLUMNS + ROWS,
    "title": "My sites; 2020\n\n" + PLAIN,
    "carriage returns": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "empty rows": PLAIN.replace("\n", "\n\n,,,\n"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "spaces": PLAIN.replace(",", " , "),
    "upper case": PLAIN.upper(),
    "decomposed accents": unicodedata.normalize("NFD", PLAIN),
    "typeset minus": PLAIN.replace("-6.712", "\N{MINUS SIGN}6.712"),
    "full-width minus": PLAIN.replace("-6.712", "\N{FULLWIDTH HYPHEN-MINUS}6.712"),
    "tabs": resaved(delimiter="\t"),
    "all quoted": resaved(quoting=csv.QUOTE_ALL),
    "semicolons and decimal commas": resaved(delimiter=";", decimal=","),
    "quoted decimal commas": resaved(decimal=","),
    "thousands mark": PLAIN.replace("1052.0", '"1,052.0"'),
    "empty for missing": PLAIN.replace("-999.000000", ""),
    "column line repeated": PLAIN.replace("02:03", COLUMNS + "02:03"),
    "ISO dates": PLAIN.replace("01:02:2020", "2020-02-01"),
    "slashes, day first": PLAIN.replace("01:02:2020", "1/2/2020"),
    "twelve-hour clock": PLAIN.replace("13:00:00", "1:00:00 PM").replace("09:05", "9:05"),
    "month first": PLAIN.replace("01:02:2020", "2/1/20").replace("02:03:2020", "3/2/20"),
    "short year first": PLAIN.replace("01:02:2020", "20/02/01").replace("02:03:2020", "20/03/02"),
    "French": PLAIN.replace("01:02:2020", "1 févr. 2020").replace("13:00:00", "13 h 00"),
    "English month": PLAIN.replace("01:02:2020", "01-Feb-20").replace("02:03:2020", "2-MAR-2020"),
    "Russian": PLAIN.replace("02:03:2020", "2 марта 2020"),
    "Finnish": PLAIN.replace("01:02:2020", "1.2.2020").replace("09:05:07", "9.05.07"),
    "Spanish": PLAIN.replace("13:00:00", "1:00:00 p.\N{NO-BREAK SPACE}m."),
    "Japanese": PLAIN.replace("01:02:2020", "2020年2月1日").replace("09:05:07", "9時05分07秒"),
    "Korean": PLAIN.replace("01:02:2020", "2020. 2. 1.").replace("13:00:00", "오후 1:00:00"),
    "Thai year": PLAIN.replace("01:02:2020", "1/2/2563"),
    "with midnight": PLAIN.replace("01:02:2020", "2/1/2020 0:00"),
    "serial numbers": PLAIN.replace("01:02:2020", "43862")
    .replace("09:05:07", "0.378553241")
    .replace("13:00:00", "0.541666667"),
    "joined": PLAIN + PLAIN,
    "joined without a line end": PLAIN.rstrip() + PLAIN,
    "joined with a byte-order mark": PLAIN + "\ufeff" + PLAIN,
    "joined and padded": "".join(
        line + "," * (11 - line.count(",")) + "\n" for line in (PLAIN + PLAIN).splitlines()
    ),
    "joined to other columns": PREAMBLE
    + COLUMNS
    + FIRST
    + resaved(PREAMBLE + COLUMNS + SECOND, delimiter=";"),
    "in Markdown": f"```csv\n{PLAIN}```\n",
    "web page": "<html><body>\n" + PLAIN.replace("\n", "<br>\n") + "</body></html>\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_observations(save, form):
    observations, notes = read_source(save(FORMS[form]))
    assert_is_plain(observations)
    assert notes == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_observations(save, encoding):
    assert_is_plain(read_source(save(COLUMNS + ROWS, encoding=encoding))[0])


def test_rows_are_joined_across_blocks(save, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_ROWS", 1)
    assert_is_plain(read_source(save(PLAIN))[0])


@pytest.mark.parametrize("dialect", [{}, {"delimiter": ";"}, {"delimiter": ";", "decimal": ","}])
def test_a_version_2_inversion_takes_site_and_level_from_its_preamble(save, dialect):
    observations, _ = read_source(save(resaved(VERSION_2_INVERSION, **dialect)))
    wanted = ["station", "latitude", "longitude", "level", "version", "quantity", "channel_440"]
    assert observations[wanted].to_numpy().tolist() == [
        ["Harbour", 10.25, -20.5, 1.5, 2, "ssa", 0.875]
    ]


DAMAGE = {
    "cut in a row": (PLAIN[:-30], "truncated: line 7 has"),
    "cut in the column line": (PREAMBLE + COLUMNS[:50], "truncated"),
    "cut in the preamble": (PREAMBLE[:25], "truncated"),
    "cut, and another joined": (PLAIN[:-30] + "\n" + PLAIN, "damaged: line 7 has"),
    "cut early, and another joined": (PLAIN + "03:03:2020,1\n" + PLAIN, "line 8"),
    "a word among the rows": (PLAIN + "oops\n" + ROWS, "line 8 is neither a row"),
    "unquoted decimal comma": (PLAIN.replace("0.125", "0,125"), "line 6 has 13 cells"),
    "day fraction": (PLAIN.replace("02:03:2020", "0.1087963"), "spreadsheet has destroyed"),
    "duration": (PLAIN.replace("02:03:2020", "02:36:40"), "spreadsheet has destroyed"),
    "another day": (PLAIN.replace("01:02:2020", "02/03/2020"), "Day_of_Year confirms"),
    "either order": (
        PLAIN.replace("01:02:2020", "01/02/2020").replace("Day_of_Year", "Count"),
        "may be 2020-01-02 or 2020-02-01",
    ),
    "lost hour": (PLAIN.replace("09:05:07", "05:07.0"), "not a time"),
    "rounded time": (PLAIN.replace("09:05:07", "0.38").replace("13:00:00", "0.54"), "rounded"),
    "no such day": (PLAIN.replace("01:02:2020", "31:02:2020"), "not a date"),
    "no such hour": (PLAIN.replace("13:00", "25:00"), "line 7, column Time"),
    "word": (PLAIN.replace("0.500", "high"), "line 7, column AOD_675nm: 'high' is not a number"),
    "lost decimal mark": (PLAIN.replace("0.125", "125000"), "decimal mark"),
    "no position": (PLAIN.replace("0.371", "-999."), "Site_Latitude"),
    "no site": (PLAIN.replace("AERONET_Site_Name", "Remark"), "no column AERONET_Site"),
    "bad preamble": (VERSION_2_INVERSION.replace("10.250", "north"), "preamble lacks"),
    "endless line": (PLAIN + "9" * 200_000, "line 8 has over"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_refused_even_beside_a_good_file(save, tmp_path, damage):
    text, cause = DAMAGE[damage]
    save(PLAIN, "good")
    path = save(text, "damaged")
    assert cause in cause_of_refusal(path)
    assert cause in cause_of_refusal(tmp_path)


UNUSABLE = {
    "daily": (DAILY, "daily averages"),
    "monthly": ("Month,AOD_500nm\n2020-JAN,0.2\n", "monthly averages"),
    "total": (PLAIN.replace("nm,", "nm-Total,"), "neither the direct-sun"),
    "reply": (PREAMBLE, "empty reply"),
    "columns": (PREAMBLE + COLUMNS, "no row"),
    "letter": ("Dear all,\nhere are the files.\n", "not an AERONET file"),
    "log": ("Date,Time,Remark\n1 May,noon,cleaned\n", "not an AERONET file"),
    "minified": ("x" * 200_000, "not an AERONET file"),
    "picture": ("\x89PNG\r\n\x1a\n\x00\x00", "not a text file"),
    "nothing": ("", "empty"),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_another_product_is_refused_alone_and_left_out_of_a_folder(save, tmp_path, name):
    text, cause = UNUSABLE[name]
    path = save(text, "other")
    assert cause in cause_of_refusal(path)
    assert "no usable AERONET file" in cause_of_refusal(tmp_path)
    save(PLAIN, "deep/down/good")
    observations, (note,) = read_source(tmp_path)
    assert_is_plain(observations)
    assert note.startswith(f"{path}: left out")
    assert cause in note


def test_overlapping_files_count_once_and_each_day_at_its_best_level(save, tmp_path):
    first, second = FIRST, SECOND
    screened_out = first.replace("09:05:07", "09:20:00")
    lower = (first + screened_out + second).replace("lev20", "lev15").replace("0.125", "0.9")
    save(COLUMNS + lower, "a")
    save(COLUMNS + first, "b")
    save(COLUMNS + first.upper(), "c")
    observations, _ = read_source(tmp_path)
    assert observations[["level", "channel_675"]].to_numpy().tolist() == [[2, 0.125], [1.5, 0.5]]


def test_a_simulated_file_is_marked_and_yields_to_a_real_one(save, tmp_path):
    path = save("These data are Simulated.\n" + PLAIN, "a")
    assert describe(path)["simulated"] is True
    save(COLUMNS + ROWS.splitlines()[0].replace("lev20", "lev15"), "b")
    assert read_source(tmp_path)[0]["simulated"].tolist() == [False, True]


def test_an_archive_is_read_like_a_folder(tmp_path):
    members = {"in/site.lev20": PLAIN, "daily.lev20": DAILY, "__MACOSX/._site": "\x00"}
    path = zipped(tmp_path / "download.dat", members)
    observations, (note,) = read_source(path)
    assert_is_plain(observations)
    assert note.startswith(f"{path}!daily.lev20: left out: holds daily")
    description = describe(path)
    assert (description["kind"], description["records"]) == ("aeronet_archive", 4)


def tarred(members):
    with tarfile.open(fileobj=(output := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return output.getvalue()


PACKINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "tar": lambda content: tarred({"../../out/site": content}),
    "tar.gz of gzip": lambda content: gzip.compress(tarred({"/a.gz": gzip.compress(content)})),
    "tar of zip": lambda content: tarred({"a": zipped(io.BytesIO(), {"b": content}).getvalue()}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packed_file_is_read_in_place_and_refused_if_it_is_cut(tmp_path, packing):
    (path := tmp_path / "site").write_bytes(whole := PACKINGS[packing](PLAIN.encode()))
    assert_is_plain(read_source(path)[0])
    assert list(tmp_path.iterdir()) == [path]
    for end in (len(whole.rstrip(b"\0")) - 9, 1024)[: 1 + (packing == "tar")]:
        path.write_bytes(whole[:end])
        assert "truncated" in cause_of_refusal(path)


@pytest.mark.parametrize("packing", ["gzip", "tar.gz of gzip"])
def test_the_limit_of_the_ratio_holds_for_streams_too(tmp_path, packing):
    bomb = PLAIN.encode() + (b" " * 50_000 + b"\n") * 240
    (path := tmp_path / "site").write_bytes(PACKINGS[packing](bomb))
    assert "200 times" in cause_of_refusal(path)


NIGHTS = {
    "titled": (PLAIN.replace("AOD Level", "Lunar AOD Level"), "of the Moon"),
    "from the service": (
        "AERONET Data Download (Version 3 Direct Moon)\n" + COLUMNS + ROWS,
        "Moon",
    ),
    "untitled": (COLUMNS + FIRST.replace("09:05", "01:05"), ""),
}


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("night", NIGHTS)
def test_night_rows_never_displace_a_days(save, tmp_path, night, joined):
    (text, cause), day = NIGHTS[night], PLAIN.replace("lev20", "lev15")
    save(day + text * joined, "day")
    save(day if joined else text, "other")
    observations, notes = read_source(tmp_path)
    assert observations.loc[observations["time"].dt.hour > 6, "level"].tolist() == [1.5, 1.5]
    assert cause in "".join(notes)


def test_a_ship_is_read_at_each_rows_position_and_its_series_yield_to_its_points(save, tmp_path):
    title = "Version 3; LEVEL 1.5 Maritime Aerosol Network (MAN) Measurements: screened\n"
    columns = "Date(dd:mm:yyyy),Time(hh:mm:ss),Air Mass,Latitude,Longitude,AOD_500nm"
    rows = "01:02:2020,12:00:00,1.1,5.0,-20.0,0.25\n01:02:2020,15:00:00,1.3,5.5,-20.5,0.5\n"
    save(f"{title}Boat_20_0,All Points\n{columns}\n{rows}", "points")
    series = f"{columns},Number_of_Observations\n01:02:2020,12:00:30,1.1,5.0,-20.0,0.3,4\n"
    save(series, "Boat_20_0_series.lev15")
    observations, _ = read_source(tmp_path)
    assert observations[["station", "latitude", "level", "channel_500"]].to_numpy().tolist() == [
        ["Boat_20_0", 5.0, 1.5, 0.25],
        ["Boat_20_0", 5.5, 1.5, 0.5],
    ]


def test_without_day_of_year_one_late_day_settles_the_order(save):
    text = PLAIN.replace("Day_of_Year", "Count").replace("01:02:2020", "2/1/2020")
    observations, _ = read_source(save(text.replace("02:03:2020", "3/22/2020")))
    assert observations["time"].dt.strftime("%m-%d").tolist() == ["02-01", "03-22"]


def test_an_archive_of_one_file_is_described_as_that_file(tmp_path, save):
    path = zipped(tmp_path / "a.zip", {"site.lev20": PLAIN, "README": "Hello\n"})
    assert describe(path) == describe(save(PLAIN))


def test_bad_archives_are_refused(tmp_path):
    path = tmp_path / "a.zip"
    assert "200 times" in cause_of_refusal(zipped(path, {"a": PLAIN + "\n" * 11_000_000}))
    assert "unpack it first" in cause_of_refusal(zipped(path, {"a": PLAIN}, zipfile.ZIP_BZIP2))
    assert "office document" in cause_of_refusal(zipped(path, {"xl/workbook.xml": "<a/>"}))
    whole = zipped(path, {"a": PLAIN}, zipfile.ZIP_STORED).read_bytes()
    for damaged in (whole[:200], whole.replace(b"0.125", b"0.126")):
        path.write_bytes(damaged)
        assert "truncated or damaged" in cause_of_refusal(path)


def test_the_limits_of_size_and_members_hold(tmp_path, save, monkeypatch):
    monkeypatch.setattr(table, "LIMIT", table.LIMIT._replace(most_bytes=100))
    monkeypatch.setattr(packed, "MAX_MEMBERS", 1)
    assert "limit of 100 bytes" in cause_of_refusal(save(PLAIN))
    assert "100 bytes at most" in cause_of_refusal(zipped(tmp_path / "a", {"a": PLAIN}))
    assert "limit of 1 files" in cause_of_refusal(zipped(tmp_path / "b", {"a": "", "b": ""}))


def test_describe_tells_a_foreign_file_by_its_error(save):
    with pytest.raises(WrongProductError):
        describe(save("period: {start: 2019-04-15}\n"))


def test_find_files_skips_hidden_ones_and_survives_a_circle_of_links(save, tmp_path):
    wanted = [save("", "a/z"), save("", "b")]
    save("", ".git/config")
    save("", "a/.DS_Store")
    (tmp_path / "a" / "up").symlink_to(tmp_path)
    assert find_files(tmp_path) == wanted
    assert find_files(wanted[1]) == wanted[1:]
    with pytest.raises(InputError, match="no such file or folder"):
        find_files(tmp_path / "absent")


def test_what_the_snakefile_imports_needs_no_pandas():
    code = (
        "import sys, tropomi_aot.io.reference.aeronet, tropomi_aot.config.model;"
        "sys.exit(bool({'pandas', 'xarray', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
