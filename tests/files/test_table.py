"""Tables as people save them give the numbers of a clean file, or a message with the line."""

import math

import numpy as np
import pytest

import backstay as bs
from backstay import Column

RECORD = [Column("time", "s", aliases=("t",)), Column("speed", "m/s", aliases=("wind speed",))]
PLACED = [Column("time", "s", position=0), Column("speed", "m/s", position=1)]
ONLY = [Column(None)]


@pytest.fixture
def read(tmp_path):
    def read(text, columns=RECORD):
        (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return bs.read_table(path, columns)

    return read


SAME_RECORD = {
    "clean": "time,speed\n0,-2.5\n1.5,1250\n",
    "no last line end": "time,speed\n0,-2.5\n1.5,1250",
    "semicolons": "time;speed\n0;-2,5\n1,5;1250\n",
    "semicolons and points": "time;speed\n0;-2.5\n1.5;1250\n",
    "tabs": "time\tspeed\n0\t-2,5\n1,5\t1250\n",
    "bars": "| time | speed |\n|---|---:|\n| 0 | -2.5 |\n| 1.5 | 1250 |\n",
    "spaces": "  time   speed\n   0.0    -2.5\n   1.5  1250.0\n",
    "spaces and decimal commas": "time speed\n0 -2,5\n1,5 1250\n",
    "spaces and units": "time (s) speed (m/s)\n0 -2.5\n1.5 1250\n",
    "aligned names": "time    wind speed\n0    -2.5\n1.5    1250\n",
    "numpy's header": "# time speed\n0.0e+00 -2.5e+00\n1.5e+00 1.25e+03\n",
    "a commented header": "#time,speed\n0,-2.5\n1.5,1250\n",
    "fortran": "time,speed\n0,-.25D1\n+1.5,1250.\n",
    "declared delimiter": "sep=;\ntime;speed\n0;-2,5\n1,5;1250\n",
    "quoted": '"time", "speed"\n"0", "-2,5"\n"1,5", "1250"\n',
    "commas and tabs": "time,\tspeed\n0,\t-2.5\n1.5,\t1250\n",
    "stray spaces": " time , speed \n 0 ,\xa0-2.5\n1.5\u200b, 1250 \n",
    "trailing delimiters": "time,speed,,\n0,-2.5,,\n1.5,1250,,\n,,,\n",
    "trailing semicolons": "time,speed;\n0,-2.5;\n1.5,1250;\n",
    "blank rows": "\n\ntime;speed\n\n0;-2,5\n;\n  \n1,5;1250\n\n",
    "starts at B2": ";;\n;time;speed\n;0;-2,5\n;1,5;1250\n",
    "an index column": ",time,speed\n0,0,-2.5\n1,1.5,1250\n",
    "other columns": 'note,speed,time\n"a, b\nc",-2.5,0\n,1250,1.5\n',
    "a title": "Mast 3, north; 2021\n\ntime,speed\n0,-2.5\n1.5,1250\n",
    "a padded title": "Wind record;\nStation;4711\ntime;speed\n0;-2,5\n1,5;1250\n",
    "a title like a name": "Speed\ntime\tspeed\n0\t-2,5\n1,5\t1250\n",
    "a title with a quotation": '"Big" storm of 1999\ntime,speed\n0,-2.5\n1.5,1250\n',
    "comments": '# 5" cup, at 10 m\ntime,speed\n0,-2.5\n# gust\n1.5,1250\n',
    "capitals": "TIME (S),SPEED (M/S)\n0,-2.5\n1.5,1250\n",
    "aliases": "t,Wind_Speed\n0,-2.5\n1.5,1250\n",
    "typographic minus": "time,speed\n0,\u22122.5\n1.5,1250\n",
    "full-width digits": "time,speed\n\uff10,-2.5\n\uff11\uff0e5,1250\n",
    "pasted from a page": "```csv\ntime,speed\n0,-2.5\n1.5,1250\n```\n",
    "en dash": "time,speed\n0,\u20132.5\n1.5,1250\n",
    "grouped by points": "time;speed\n0;-2,5\n1,5;1.250,0\n",
    "grouped by commas": 'time,speed\n0,-2.5\n1.5,"1,250.0"\n',
    "grouped by spaces": "time;speed\n0;-2,5\n1,5;1\u202f250\n",
    "grouped by apostrophes": "time;speed\n0;-2.5\n1.5;1'250\n",
    "units in brackets": "time [ms],speed (km/h)\n0,-9\n1500,4500\n",
    "units in wide brackets": "time\uff08ms\uff09,speed\u3010km/h\u3011\n0,-9\n1500,4500\n",
    "units after a slash": "time / min;speed / km/h\n0;-9\n0,025;4500\n",
    "units after a comma": "time, ms;speed, km h⁻¹\n0;-9\n1500;4500\n",
    "units in words": "time in ms,speed in km/h\n0,-9\n1500,4500\n",
    "units in the name": "time_ms,speed_km_h\n0,-9\n1500,4500\n",
    "units in a row": "time,speed\nms,km/h\n0,-9\n1500,4500\n",
    "units in a bracketed row": "time speed\n[ms] [km/h]\n0 -9\n1500 4500\n",
    "units on a second line": '"time\n[ms]","speed\n[km/h]"\n0,-9\n1500,4500\n',
    "units in the cells": "time;speed\n0 ms;-9 km/h\n1500 ms;4500 km/h\n",
}


@pytest.mark.parametrize("text", SAME_RECORD.values(), ids=SAME_RECORD)
def test_every_form_gives_the_same_record(read, text):
    table = read(text)
    assert table["time"] == pytest.approx([0, 1.5], rel=1e-14)
    assert table["speed"] == pytest.approx([-2.5, 1250], rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "0,-2.5\n1.5,1250\n",
        "A title\n0;-2,5\n1,5;1250\n",
        "# made by hand, in a hurry, with more words than a header has\n0 -2.5\n1.5 1250\n",
        "Zeit [ms];Wind [km/h]\n0;-9\n1500;4500\n",
        "Station;4711\nZeit;Wind\nms;km/h\n0;-9\n1500;4500\n",
        ",Zeit,Wind\n7,0,-2.5\n8,1.5,1250\n",
    ],
)
def test_columns_by_position(read, text):
    table = read(text, PLACED)
    assert [*table["time"], *table["speed"]] == pytest.approx([0, 1.5, -2.5, 1250])


@pytest.mark.parametrize(
    "text",
    [
        "12.5\n3\n7.25\n",
        "12,5\n3\n7,25\n",
        "12,5\n3,0\n7,25\n",
        "depth\n12,5\n3,0\n7,25\n",
        "depth, cm\n12,5\n3,0\n7,25\n",
        'depth\n"12,5"\n"3"\n"7,25"\n',
        "Snow, yearly maxima; 1990 to 1992\n\nsnow depth (cm)\n12.5\n3\n\n7.25\n",
        "2021 snow survey\n12.5\n3\n7.25\n",
        "depth;\n12,5;\n3;\n7,25;\n",
        "depth,\n12.5,\n3,\n7.25,\n",
        "depth\n12.5 cm\n3 cm\n7.25 cm\n",
        "date,depth\n2020-01-05,12.5\n2021-02-01,3\n2022-01-09,7.25\n",
        ",depth\n0,12.5\n1,3\n2,7.25\n",
    ],
)
def test_the_only_column(read, text):
    assert read(text, ONLY)[None].tolist() == [12.5, 3, 7.25]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("", RECORD, "holds no table"),
        ("time,speed\n\n", RECORD, "line 1: the table has no rows"),
        ("time,sped\n0,1\n", RECORD, "line 1: there is no column 'speed'.*'sped'"),
        ("0,1\n1,2\n", RECORD, "line 1: there is no header.*time, speed"),
        ("time,speed,Speed (m/s)\n0,1,2\n", [Column("SPEED")], "line 1: both 'speed' and"),
        ("time,speed\n0,1\n\n1,\n2,3\n", RECORD, "line 4: column 'speed': the value is missing"),
        ("time,speed\n0,1\n1\n2,3\n", RECORD, "line 3: column 'speed': the value is missing"),
        ("time;speed\n0;1\n#N/A;2\n", RECORD, "line 3: .*missing .the cell says '#N/A'"),
        ("time,speed\n0,nan\n", RECORD, "line 2: .*missing"),
        ("time,speed\n0,inf\n", RECORD, "line 2: .*'inf' is not a number"),
        ("time,speed\n0,1e999\n", RECORD, "line 2: .*too large"),
        ("time [years],speed\n1e307,1\n", RECORD, "line 2: .*too large to convert to s"),
        ("time,speed\n0,1_0\n", RECORD, "line 2: .*'1_0' is not a number"),
        ("time;speed\n0;1,5\n1;02. Mai\n", RECORD, "line 3: .*'02. Mai' is not a number"),
        ("time,speed\n0,1\n1,2\nTotal,3\n", RECORD, "line 4: .*'Total' is not a number"),
        ("time,speed\n0,1\ntime,speed\n0,2\n", RECORD, "line 3: .*'time' is not a number"),
        ("day,v\nMon,1\nTue,2\nSum:,3\n", [Column("v")], "line 4: the row 'Sum:' .* summary"),
        ("0,1\ntime,speed\n1,2\n", RECORD, "line 1: .*above the header, which is on line 2"),
        ("time,speed\n0,1\n0,5,2,5\n", RECORD, "line 3: this row has 4 cells.*semicolons"),
        ("time speed\n0 1\n2\n3 4\n", RECORD, "line 3: this row has 1 cells"),
        ('time,speed,n\n0,1,"a\n1,2,b\n', RECORD, "line 2: a quotation mark is not closed"),
        ("time;speed\n0;1,5\n1;2.5\n", RECORD, "line 3: .*'2.5' has a decimal point"),
        ("time;speed\n0;1\n1;1.234\n", RECORD, "line 3: .*'1.234' is ambiguous.*1234, or 1.2340"),
        ("time\tspeed\n0\t1,234\n", RECORD, "line 2: .*'1,234' is ambiguous"),
        ("time;speed\n0;1,5\n1;1.234\n", RECORD, "line 3: .*'1.234' is ambiguous"),
        ("time,speed (kN)\n0,1\n", [Column("speed", "m")], "line 1: .*'kN' cannot be converted"),
        ("time,speed (Bft)\n0,1\n", RECORD, "line 1: .*'Bft' is not known"),
        ("time,speed\ns,Bft\n0,1\n", RECORD, "line 2: "),
        ("time,speed [m/s]\ns,km/h\n0,1\n", RECORD, "line 2: the unit 'km/h' differs"),
        ("time,speed [m/s]\n0,1 km/h\n", RECORD, "line 2: .*in 'km/h', but the header"),
        ("time,speed\n0,1 km/h\n1,2\n", RECORD, "line 3: .*'2' has no unit"),
        ("time,speed\n0,1 km/h\n1,2 mph\n", RECORD, "line 3: .*not a number in 'km/h'"),
        ("Speeds in km/h\ntime,speed\n0,1\n", RECORD, r"line 1: .*'speed \[km/h\]'"),
        ("Units: ms, km/h\ntime,speed\n0,1\n", RECORD, "line 1: this line mentions"),
        ("speed,x\n1,0\n", PLACED, "line 1: there is no column 'time'"),
        ("0,x\n1,2\n2,3\n", PLACED, "line 1: column 2: 'x' is not a number"),
        ("1.5\n2.5\n", PLACED, "line 1: there are too few columns"),
        ("year,depth\n1990,12\n", ONLY, "line 1: there are several columns .'year', 'depth'"),
        ("1990,12\n1991,15\n", ONLY, "line 1: '1990,12' may be one number or two"),
        ("1.5,2.5\n1,3\n", ONLY, "line 1: there are 2 columns"),
        ("n/a\n1.5\n2.5\n", ONLY, "line 1: .*missing"),
        ('depth\n""\n1.5\n2.5\n', ONLY, "line 2: .*missing"),
        ('depth\n1,5\n""\n2,5\n', ONLY, "line 3: .*missing"),
        ("depth\ninf\n1.5\n2.5\n", ONLY, "line 2: .*not a number"),
        ("depth\nabout 2\n1.5\n2.5\n", ONLY, "line 2: .*not a number"),
        ("Forces\nN\n1.5\n", [Column(None, "kN")], "line 2: 'N' may be the column's name or"),
        ("1.5x\n1.5\n2.5\n", ONLY, "line 1: .*not a number"),
        ("depth\n1.5\nlost\n2.5\n", ONLY, "line 3: .*'lost' is not a number"),
        ("depth\n1.5\n---\n2.5\n", ONLY, "line 3: .*missing"),
        ("x,m\n1,\n2,#REF!\n", [Column("m", gaps=True)], "line 3: .*the cell says '#REF!'"),
        ("id,x\n,1\n", [Column("id", text=True)], "line 2: column 'id': the cell is empty"),
        (
            "x,pretention\n1,2\n",
            [Column("x"), Column("pretension", required=False)],
            "line 1: .*'pretention'.*'pretension'",
        ),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(read, text, columns, message):
    with pytest.raises(bs.InputError, match=f"a.csv: .*{message}"):
        read(text, columns)


@pytest.mark.parametrize(
    ("text", "speeds"),
    [
        ("time,speed\n0,1.234\n", [1.234]),
        ("time;speed\n0;1,234\n", [1.234]),
        ("time\tspeed\n0,5\t1,234\n", [1.234]),
        ("time;speed\n0.5;1.234\n", [1.234]),
        ("time;speed\n0,5;1.234\n", [1234]),
        ("time;speed\n0;1.234\n1;2.000,5\n", [1234, 2000.5]),
    ],
)
def test_the_rest_of_the_file_settles_a_mark_before_three_digits(read, text, speeds):
    assert read(text)["speed"].tolist() == speeds


def test_text_gaps_lines_and_optional_columns(read):
    columns = [
        Column("node", text=True),
        Column("group", text=True, required=False, gaps=True, aliases=("layer",)),
        Column("load", "kN", gaps=True),
        Column("area", required=False),
    ]
    table = read("Net\nNode;Layer;Load [N]\n007;edge, north;500\n\n#2;;n/a\n=A1;m\n", columns)
    assert table.text("node") == ["007", "#2", "=A1"]
    assert table.text("group") == ["edge, north", "", "m"]
    np.testing.assert_equal(table["load"], [0.5, math.nan, math.nan])
    assert (len(table), table.lines, table.unit("load")) == (3, (3, 5, 6), "N")
    assert "group" in table
    assert "area" not in table
    assert str(table.error(1, "no such node")).endswith("a.csv: line 5: no such node")


def test_accents_are_composed(read):
    table = read("group\nSu\u0308d\nS\u00fcd\n", [Column("group", text=True)])
    assert table.text("group") == ["Süd", "Süd"]


def test_labels_are_not_taken_for_a_row_of_units(read):
    columns = [Column("from", text=True), Column("to", text=True), Column("ea", required=False)]
    assert read("from,to\nA,C\nC,D\n", columns).text("from") == ["A", "C"]
    assert read("from,to,ea\nA,C,\nC,D,1\n", columns[:2]).text("from") == ["A", "C"]


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("depth", None, None),
        ("depth (cm)", None, "cm"),
        ("snow_depth_cm", None, "cm"),
        ("depth [fathoms]", "depth", "fathoms"),
        ("depth (cm)", "Depth (cm)", "cm"),
        ("depth (cm) at noon", None, "cm"),
        ("speed (km/h) at 10 m", "speed", "km/h"),
        ("speed at 10 m", None, None),
        ("depth\ncm", None, "cm"),
        ("Forces\n\nN", None, None),
        ("Forces\nN", "N", None),
        ("Creep test\nstrain", None, None),
        ("f_y", None, None),
        ("sigma_m", "sigma_m", None),
        ("2021", "2021", None),
    ],
)
def test_with_no_unit_expected_the_header_is_reported(read, header, name, unit):
    table = read(f"{header}\n12\n13\n", [Column(name)])
    assert (table[name].tolist(), table.unit(name)) == ([12, 13], unit)


def test_a_named_column_after_an_index(read):
    assert read(",depth\n0,12\n1,15\n", [Column("depth")])["depth"].tolist() == [12, 15]


def test_pure_numbers(read):
    assert read("a,b\n-,-\n1,2\n", [Column("a", "")])["a"].tolist() == [1]
    assert read("strain\n0,5%\n2%\n", [Column("strain", "")])["strain"].tolist() == [0.005, 0.02]
    assert read("share\n10 %\n90 %\n", ONLY)[None].tolist() == [0.1, 0.9]


@pytest.mark.parametrize(
    ("given", "wanted", "value"),
    [
        ("mm", "m", 0.001),
        ("ft", "m", 0.3048),
        ("mm²", "m2", 1e-6),
        ("cm^2", "m²", 1e-4),
        ("N/mm2", "kN/m²", 1000),
        ("MPA", "kN/m2", 1000),
        ("GPa", "MPa", 1000),
        ("kN m-2", "kPa", 1),
        ("ksi", "MPa", 6.894757293),
        ("psf", "kN/m²", 0.04788025898),
        ("kip", "kN", 4.448221615),
        ("MN", "kN", 1000),
        ("kN·m", "Nm", 1000),
        ("kn", "kN", 1),
        ("kn", "m/s", 0.5144444444),
        ("mph", "m/s", 0.44704),
        ("ms-1", "m/s", 1),
        ("t/m", "kg/m", 1000),
        ("days", "years", 1 / 365.25),
        ("a", "years", 1),
        ("‰", "", 1e-3),
        ("mm/m", "", 1e-3),
        ("µε", "", 1e-6),
        ("-", "", 1),
        ("rad", "deg", 180 / math.pi),
        ("deg C", "°C", 1),
        ("widgets", "widgets", 1),
    ],
)
def test_conversions(read, given, wanted, value):
    assert read(f"v [{given}]\n1\n", [Column("v", wanted)])["v"][0] == pytest.approx(
        value, rel=1e-9
    )


@pytest.mark.parametrize(("given", "wanted"), [("K", "°C"), ("°F", "°C"), ("kg", "kN"), ("m", "")])
def test_conversions_that_would_be_a_guess_are_refused(read, given, wanted):
    with pytest.raises(bs.InputError, match="cannot be converted"):
        read(f"v [{given}]\n1\n", [Column("v", wanted)])


def test_millimetres_give_the_very_digits_of_metres(read):
    table = read("x [mm]\n" + "\n".join(map(str, range(5000))), [Column("x", "m")])
    assert table["x"].tolist() == [float(f"{n}e-3") for n in range(5000)]


def test_limits(read):
    with pytest.raises(bs.InputError, match="limit of 1,048,576 lines"):
        read("x\n" + "1\n" * 2**20, ONLY)
    with pytest.raises(bs.InputError, match=r"line 2: .*limit of 100,000 characters"):
        read("x\n" + "1," * 50_001, ONLY)
    with pytest.raises(bs.InputError, match=r"line 1: .*limit of 2,000 columns"):
        read("1," * 2001, RECORD)
