import codecs

import pytest

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.text import read_text

TEXT = "site: São Paulo\nprice: 3 €\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "utf-32-le"),
        (b"", "utf-32-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, mark, encoding, line_end):
    path = tmp_path / "text"
    path.write_bytes(mark + TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", "圣保罗站点数据"),
        ("cp950", "聖保羅測站資料"),
        ("cp932", "サンパウロの観測データ"),
        ("cp949", "상파울루 관측 자료"),
        ("cp1251", "Данные станции"),
        ("cp1252", "Conceição, Größe"),
        ("cp1252", "\u201cSao\u201d \u20130.5"),
    ],
)
def test_a_few_words_among_many_numbers_tell_the_code_page(tmp_path, encoding, words):
    text = "0.25,0.5\n" * 20_000 + f"{words},0.1\n"
    (path := tmp_path / "text").write_bytes(text.encode(encoding))
    assert read_text(path, 1_000_000) == text


def test_a_legacy_character_far_into_the_file_is_decoded(tmp_path):
    path = tmp_path / "text"
    path.write_bytes(b"a" * 100_000 + "é".encode("cp1252"))
    assert read_text(path, 200_000).endswith("aé")


def test_the_limit_is_inclusive(tmp_path):
    path = tmp_path / "text"
    path.write_text("12345")
    assert read_text(path, 5) == "12345"
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read_text(path, 4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b" \r\n", "empty"),
        (b"\x89HDF\r\n\x1a\n\x00\x00", "not a text file"),
        (b"a" * 5000 + b"\x00", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "truncated"),
    ],
    ids=["no bytes", "white space", "netCDF", "late zero", "half a character"],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError) as refusal:
        read_text(path, 10_000)
    assert cause in refusal.value.cause


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", 10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 10)
