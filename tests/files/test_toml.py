"""Study files as editors and word processors leave them."""

import pytest

import backstay as bs
from backstay.files.toml import read_toml


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "a.toml").write_bytes(text.encode(encoding))
        return read_toml(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert read('title = "Brücke"  # °C\r\n', encoding) == {"title": "Brücke"}


@pytest.mark.parametrize(
    "text",
    [
        'x = { law = "normal", mean = \u22121.5e\u22123 }',
        "x = { law = \u201cnormal\u201d, mean = \u20131.5e-3 }",
        "x = { law = \u201enormal\u201c, mean = -1.5e-3 }",
        "x = { law = \u2018normal\u2019, mean = -1.5e-3 }",
        'x = { law = "normal\u201d, mean = -1.5e-3 }',
        '\xa0x\xa0=\u202f{ law = "normal",\u200b mean = -1.5e-3 }\xa0# it\u2019s "so',
    ],
)
def test_typographic_signs_outside_strings(read, text):
    assert read(text) == {"x": {"law": "normal", "mean": -1.5e-3}}


def test_strings_are_left_as_they_are(read):
    title = "\u201cNet\u201d \u2013 case\xa02 # [[[ 1,5, 2,5 ]"
    assert read(f"a = \"{title}\"\nb = '''\n{title}'''") == {"a": title, "b": title}


def test_valid_lists_and_escapes_are_not_mistaken(read):
    found = read(
        'a = [1,2,3]\nb = [[1,2], [3,4]]\nc = [\n 1,2,3,\n 4,5,6]\nd = "x\\\\new.csv"\n'
        "e = 'data\\new.csv'\nf = \"one\\ntwo\"\ng = [0,1, 2,3,4]"
    )
    assert (found["a"], found["b"], found["c"]) == ([1, 2, 3], [[1, 2], [3, 4]], [1, 2, 3, 4, 5, 6])
    assert (found["d"], found["e"], found["f"]) == ("x\\new.csv", "data\\new.csv", "one\ntwo")


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("x = 1,5", "decimals with a point"),
        ("x = { mean = 1,5, sd = 2 }", "decimals with a point"),
        ("x = [0,5, 1,5]", "'0,5' in this list may be one number or two"),
        ('x = "C:\\Users\\wind.csv"', "write paths with /"),
        ('x = "data\\wind.csv"', "write paths with /"),
        ('x = "data\\new.csv"', "not the path it seems"),
        ("x = { cov = 10% }", 'as in "10%"'),
        ("x = .5", "a digit on each side"),
        ("x = 12 kN", "without a unit"),
        ("x = 1 000 000", "1_000_000"),
        ("x = True", "lower case"),
        ("x = normal", "in quotes"),
        ("x = 2 * a", "in quotes"),
        ("x: 1", "key = value"),
        ("x = { mean = 1,\nsd = 2 }", "must end on the line"),
        ("x = { mean = 1, }", "Delete the comma"),
        ('x = "open', "not closed"),
        ("a = 2", "already given"),
        ("höhe = 2", "in quotes"),
        ("x = " + "9" * 5000, "too long"),
        ("x = " + "[" * 100_000, "deeper than the limit of 32"),
        ("x." * 100_000 + "y = 1", "deeper than the limit of 32"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_name_the_line_and_the_cure(read, line, hint):
    with pytest.raises(bs.InputError) as caught:
        read(f'a = """\n"""\n{line}\nz = 1\n')
    assert "a.toml: line 3: " in str(caught.value)
    assert hint in str(caught.value)


def test_a_study_past_the_limit_is_refused(read):
    with pytest.raises(bs.InputError, match="limit of 2 MB"):
        read("# " + "x" * 2**21)
