"""Decoding: the same text from every way of saving it."""

import codecs
import gzip
import zipfile

import pytest

import backstay as bs

TEXT = "Höhe [m];Temperatur [°C]\n1,5;20\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_encodings_and_line_ends(tmp_path, mark, encoding, newline):
    path = tmp_path / "a.txt"
    path.write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert bs.read_text(path) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe, Fläche in m², 5 ‰, €, ¿qué? créée", "cp1252"),
        ("Prędkość wiatru, siła, obciążenie", "cp1250"),
        ("Скорость ветра;12", "cp1251"),
        ('title = "風速の表"', "cp932"),
        ("a = \u201cnormal\u201d \u2013 \u201cx\u201d\n", "cp1252"),
        ("Скорость ветра;12\n", "utf-16-le"),
    ],
)
def test_labels_keep_their_letters(tmp_path, text, encoding):
    (path := tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert bs.read_text(path) == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"x\n1\n", mtime=0), "gzip archive"),
        (b"{\\rtf1\\ansi x}", "rich text"),
        (b"x\n1\n" + bytes(50), "zero bytes"),
        ("x\n1\n2".encode("utf-16")[:-1], "line 3: the text is cut short"),
        (codecs.BOM_UTF8 + b"x\n\xb0C\n", "line 2: .* not valid UTF-8"),
    ],
)
def test_what_is_no_text_is_named(tmp_path, data, message):
    (path := tmp_path / "a.txt").write_bytes(data)
    with pytest.raises(bs.InputError, match=f"a.txt: .*{message}"):
        bs.read_text(path)


def test_utf8_with_a_line_added_in_a_code_page(tmp_path):
    (path := tmp_path / "a.txt").write_bytes("Fläche [m²]\n".encode() + "Süd".encode("cp1252"))
    assert bs.read_text(path) == "Fläche [m²]\nSüd"


def test_a_workbook_is_told_from_a_table(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(bs.InputError, match=r"workbook.*as CSV"):
        bs.read_text(path)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(bs.InputError, match="no such file"):
        bs.read_text(tmp_path / "none.txt")
    with pytest.raises(bs.InputError, match="it is a folder"):
        bs.read_text(tmp_path)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (path := tmp_path / "a.txt").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(bs.InputError, match="limit of 64 MB"):
        bs.read_text(path)
