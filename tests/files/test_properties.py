"""Seeded property tests: what is written is read back, and no file gives a traceback."""

import json
import math
import re
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backstay as bs
from backstay.files.toml import read_toml

seeded = settings(max_examples=200, derandomize=True, database=None, deadline=None)

numbers = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(10**7), 10**7).map(lambda n: n / 1000),
    st.integers(-2000, 2000),
)
styles = st.fixed_dictionaries(
    {
        "signs": st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,"]),
        "minus": st.sampled_from("-\u2212"),
        "title": st.sampled_from(["", "Survey\n", "Net 2, east; as built\n\n", "# note\n"]),
        "header": st.sampled_from(["{}", " {} ", "{} (m)", "{} [M]", '"{}"']),
        "newline": st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    }
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@seeded
@given(data=st.data(), width=st.integers(1, 3), style=styles)
def test_a_table_is_read_exactly_or_called_ambiguous(path, data, width, style):
    rows = data.draw(st.lists(st.tuples(*[numbers] * width), min_size=1, max_size=6))
    delimiter, mark = style["signs"]
    lines = [[style["header"].format(name) for name in "XYZ"[:width]]]
    lines += [[str(v).replace(".", mark).replace("-", style["minus"]) for v in r] for r in rows]
    text = style["title"] + "".join(delimiter.join(line) + "\n" for line in lines)
    path.write_bytes(text.replace("\n", style["newline"]).encode(style["encoding"]))
    try:
        table = bs.read_table(path, [bs.Column(name, "m") for name in "xyz"[:width]])
    except bs.InputError as error:
        refusal = str(error)
    else:
        assert list(zip(*(table[name] for name in "xyz"[:width]), strict=True)) == rows
        return
    assert re.search(r"line \d+: .*'.?\d{1,3}[.,]\d{3}' is ambiguous", refusal)
    assert mark == "," or delimiter == ";"


@seeded
@given(
    values=st.lists(st.integers(0, 99), min_size=2, max_size=8),
    where=st.integers(0, 7),
    fault=st.sampled_from(["n/a", "#DIV/0!", "-", "?", "1.2.3", "12x", "<5", "NaN"]),
    header=st.sampled_from(["", "depth\n"]),
)
def test_a_bad_cell_is_never_passed_over(path, values, where, fault, header):
    cells = [f"{value}.5" for value in values]
    cells[where := where % len(cells)] = fault
    path.write_text(header + "\n".join(cells), encoding="utf-8")
    with pytest.raises(bs.InputError, match=f"line {where + 1 + bool(header)}: "):
        bs.read_table(path, [bs.Column(None)])


PIECES = [*"xy1205,;.\t \n\n\"'#-e%()[]{}=|\\\u2212\u201c²", "mm", "sep=", '"""', "n/a", "1,234"]
debris = st.one_of(
    st.binary(max_size=40),
    st.lists(st.sampled_from(PIECES), max_size=30).map(lambda parts: "".join(parts).encode()),
)
requests = st.sampled_from(
    [
        [bs.Column(None)],
        [bs.Column("x", "m")],
        [bs.Column("x", "m", position=0), bs.Column("y", position=1)],
    ]
)


@settings(seeded, max_examples=500)
@given(data=debris, columns=requests)
def test_any_bytes_give_finite_numbers_or_an_input_error(path, data, columns):
    path.write_bytes(data)
    with suppress(bs.InputError):
        assert isinstance(read_toml(path), dict)
    with suppress(bs.InputError):
        table = bs.read_table(path, columns)
        for column in columns:
            assert np.isfinite(table[column.name]).sum() == len(table) > 0


texts = st.one_of(st.text(), st.lists(st.sampled_from(PIECES)).map("".join))
values = st.recursive(
    texts | st.booleans() | st.integers() | st.floats().filter(math.isfinite),
    st.lists,
    max_leaves=6,
)


@seeded
@given(table=st.dictionaries(texts, values, max_size=3), comment=texts)
def test_valid_toml_means_what_it_means_to_any_parser(path, table, comment):
    def toml(value):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "")

    text = "".join(f"{toml(k)} = {toml(v)}  # {toml(comment)[1:]}\n" for k, v in table.items())
    path.write_text(text, encoding="utf-8")
    assert read_toml(path) == tomllib.loads(text)
