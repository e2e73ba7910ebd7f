"""Wherever a study names a table, it can name a sheet of a workbook. All data are made up."""

import pytest

import backstay as bs
from backstay_plugins.providers.structures.cable_net.provider import CableNet
from backstay_plugins.providers.structures.cable_truss.provider import CableTruss
from backstay_plugins.providers.structures.guyed_mast.provider import GuyedMast
from support.nets import from_tables, respond, review
from support.workbooks import write_workbook


def evaluated(**variables):
    limit_states = {"g": bs.LimitState(margin="sum(v)" if "size" in variables["v"] else "a + v")}
    return bs.evaluate(bs.Study(variables={"a": 0} | variables, limit_states=limit_states))


@pytest.fixture
def book(tmp_path):
    def sheet(k):
        header = ["lower", "upper", "weight", "x", "time", "speed", "strain"]
        return [header, [0, k, 1, 0, 0, k, 0], [k, 2 * k, 1, k, 900, 3 * k, k / 1000]]

    def hide(sheet):
        sheet.row_dimensions[2].hidden = True

    return write_workbook(tmp_path / "a.xlsx", hide, One=sheet(1), Two=sheet(2))


def test_laws_and_curves(book):
    for sheet, k in (("One", 1), ("Two", 2)):
        assert bs.Data(file=book, column="speed", sheet=sheet).law({}).mean == 2 * k
        assert bs.Histogram(file=book, sheet=sheet).law({}).mean == k
        curve, _ = bs.Interpolated(at="1", file=book, x="time", y="speed", sheet=sheet).curve()
        assert curve(450) == 2 * k


@pytest.mark.parametrize(
    "variable",
    [
        {"distribution": "data", "column": "speed"},
        {"distribution": "histogram"},
        {"at": "1", "x": "time", "y": "speed"},
        {"distribution": "normal", "mean": 1, "sd": 1, "size": 2, "correlation_length": 1},
    ],
)
def test_the_notes_of_a_table_reach_the_user_once(book, variable):
    named = {"positions" if "size" in variable else "file": str(book), "sheet": "One"}
    said = " ".join(note.message for note in evaluated(v=variable | named).warnings)
    assert said.count("hidden in a.xlsx (sheet 'One') is read too: row 2") == 1


def test_each_sheet_has_its_own_unused_columns(tmp_path):
    rows = [["p", "q"], [1, 3], [2, 5]]
    data = {
        "distribution": "data",
        "file": str(write_workbook(tmp_path / "a.xlsx", A=rows, B=rows)),
    }
    result = evaluated(
        a=data | {"column": "p", "sheet": "A"}, v=data | {"column": "q", "sheet": "B"}
    )
    said = [note.message for note in result.warnings]
    assert "The column 'q' of a.xlsx (sheet 'A') is not used." in said
    assert "The column 'p' of a.xlsx (sheet 'B') is not used." in said


def test_a_sheet_of_a_text_file_is_remarked_on(table_file):
    assert "no workbook" in bs.read_table(table_file("v|1"), [bs.Column("v")], "Snow").notes[0]


def test_tables_against_time(book):
    assert GuyedMast(wind_record=book, sheet="Two").measured.values == (2, 6)
    creep = CableTruss(times=[1], creep_table=book, sheet="One").measured
    assert creep.values == (0, 0.001)
    assert "hidden" in creep.notes[0]


def test_a_net_from_one_workbook(tmp_path):
    tables = {
        "nodes": "node,x,y,z,fixed|1,-2,0,0,yes|2,0,0,0,|3,2,0,0,yes",
        "cables": "start,end,stiffness,pretension|1,2,10000,10|2,3,10000,10",
        "loads": "node,fz|2,-2",
    }
    sheets = {
        name: [[c if not c or c.isalpha() else int(c) for c in r.split(",")] for r in t.split("|")]
        for name, t in tables.items()
    }
    files = dict.fromkeys(tables, write_workbook(tmp_path / "net.xlsx", **sheets))
    net = CableNet(**files, sheet={"loads": "loads"})
    expected = respond(from_tables(tmp_path, **tables))["max_displacement"]
    assert respond(net)["max_displacement"] == expected
    assert "'cables' is read" in str(review(net))
    with pytest.raises(bs.InputError, match="several sheets could be meant"):
        CableNet(**files).declare()
    with pytest.raises(bs.InputError, match=r"no table 'load'. Did you mean 'loads'"):
        CableNet(**files, sheet={"load": "loads"})
