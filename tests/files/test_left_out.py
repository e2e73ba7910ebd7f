"""Summaries and markers are left out and said, or asked about. All data are made up."""

import numpy as np
import pytest

import backstay as bs
from backstay.files.measurements import read_measurements

YEARS = "year,load|1991,1.2|1992,1.0|1993,0.7"
NAMES = "specimen,load|A1,1.2|A2,1.0|B1,0.7"
LOADS = [1.2, 1.0, 0.7]
TWELVE = [21.3, 25.1, 19.8, 30.2, 22.7, 24.4, 27.9, 20.6, 23.5, 26.8, 22.1, 28.3]


def column(*values):
    return "|".join(["v", *map(str, values)])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{YEARS}|Stdev,0.25|CoV,26%", "line 5 ('Stdev'), line 6 ('CoV')"),
        (f"{YEARS}|Mean 1991-1993,0.97|max,1.2|Std. dev. (kN),#DIV/0!", "line 6 ('max')"),
        (f"{YEARS}|5% fractile,0.4", "line 5 ('5% fractile')"),
        (f"{YEARS}|3-year mean,0.97", "line 5 ('3-year mean')"),
        (f"{YEARS}|1991-1993,0.97", "line 5 (the mean"),
        (f"{YEARS}|5976,2.9", "line 5 (the total"),
        (f"{NAMES}|Min,0.7|Max,1.2", "line 5 (the least of the rows above), line 6 (the greatest"),
        (f"{YEARS}||,2.9", "line 6 (the total of the rows above)"),
        (f"{YEARS}|,0.97|,0.25", "line 6 (the standard deviation of the rows above)"),
        (f"{YEARS}|Gemiddelde,0.967", "line 5 (the mean of the rows above)"),
        (f"{YEARS}|Mean,0.97|n,3", "line 6 (the count of the rows above)"),
        ("year,load|Mean,0.97|1991,1.2|1992,1.0|Subtotal,2.2|1993,0.7", "line 2 ('Mean'), line 5"),
        ("load;Jahr|1,2;1991|1;1992|0,7;1993|0,97;Mittelwert", "line 5 ('Mittelwert')"),
        ("site,year,load|X,1991,1.2|X,1992,1.0|X,1993,0.7|X,Total,2.9", "line 5 ('Total')"),
        ("year load|1991 1.2|1992 1.0|1993 0.7|Std dev 0.25", "line 5 ('Std')"),
        (f"{NAMES}|Average:,0.97|Min,0.7|SD,0.25", "line 7 (the standard deviation"),
        (f"{NAMES}|,2.9", "line 5 (the total"),
        (",load|,1.2|,1.0|,0.7|Mean,0.97", "line 5 ('Mean')"),
        ("load|1.2|1.0|0.7|Mean: 0.97", "line 5 ('Mean')"),
        ("load|1.2|1.0|0.7|0.966666667", "line 5 (the mean"),
    ],
)
def test_summaries_are_left_out_and_said(table_file, text, said):
    read = read_measurements(table_file(text))
    assert read.values.tolist() == LOADS
    (note,) = read.notes
    assert note.startswith("Left out of table.csv as a summary")
    assert said in note


def test_a_total_below_a_long_column(table_file):
    values = TWELVE * 3
    read = read_measurements(table_file(column(*values, f"{sum(values):.1f}")))
    assert (read.values.tolist(), len(read.notes)) == (values, 1)


@pytest.mark.parametrize(
    "text",
    [
        f"{YEARS}|,1.9",
        f"{YEARS}|Design value,1.9",
        f"{NAMES}|Max,1.9",
        f"{NAMES}|Max Meier,1.2",
        f"{NAMES}|,1.0",
        "load|1.2|1.0|0.7|2.9",
    ],
)
def test_rows_in_doubt_are_asked_about_and_can_be_kept(table_file, text):
    with pytest.raises(bs.InputError, match=r"line 5: this row .* may sum up .* missing = \[\]"):
        read_measurements(table_file(text))
    read = read_measurements(table_file(text), missing=[])
    assert len(read.values) == 4
    assert "Kept as a measurement" in read.notes[0]


def test_an_unknown_row_below_a_summary_is_asked_about(table_file):
    with pytest.raises(bs.InputError, match=r"line 6: this row \('Rk'\)"):
        read_measurements(table_file(f"{NAMES}|Mean,0.97|Rk,0.4"))


@pytest.mark.parametrize(
    "text",
    [
        f"{YEARS}|1994,2.9",
        f"{YEARS}|1994*,0.97",
        f"{NAMES}|B2,1.1",
        "year,load,remark|1991,1.2,max|1992,1.0,|1993,0.7,mean|1994,0.9,total",
        "year,kind,load|1991,max,1.2|1992,max,1.0|1993,mean,0.7|1994,total,0.9",
        "kind,load|maximum,1.2|maximum,1.0|maximum,0.7|maximum,0.9",
        "tester,load|Ann,1.2|Max,1.0|Ann,0.7|Max,1.2",
        "from,load|E,1.2|W,1.0|S,0.7|N,3.1",
        "batch,load|A,1.2|,1.0|B,0.7|,1.3",
    ],
)
def test_measurements_that_resemble_summaries_are_kept(table_file, text):
    read = read_measurements(table_file(text))
    assert (len(read.values), read.notes) == (4, ())


def test_no_random_sample_loses_a_value(table_file):
    rng, asked = np.random.default_rng(1), 0
    for _ in range(300):
        values = rng.lognormal(rng.uniform(0, 6), rng.uniform(0.02, 1), rng.integers(3, 30))
        values = values.round(rng.integers(0, 3)).tolist()
        try:
            assert read_measurements(table_file(column(*values))).values.tolist() == values
        except bs.InputError:
            asked += 1
    assert asked <= 3


@pytest.mark.parametrize(
    "marker", [-9999, -999, -999.9, 999.9, 9999, -32768, 1e20, 9.96921e36, 999.900024]
)
def test_markers_far_from_the_data_are_left_out(table_file, marker):
    read = read_measurements(table_file(column(marker, *TWELVE, marker)), unit="m/s")
    assert read.values.tolist() == TWELVE
    assert f"marker of missing values: {marker:.10g} (lines 2, 15)" in read.notes[0]


def test_a_marker_makes_no_coincidence_rarer(table_file):
    read = read_measurements(table_file(column(1.2, -99999, 0.9, 0.9, 1.0)))
    assert read.values.tolist() == [1.2, 0.9, 0.9, 1.0]


def test_a_total_may_count_the_markers_or_not(table_file):
    for total in (2.9, -9996.1):
        path = table_file(f"{YEARS}|1994,-9999|,{total}")
        assert read_measurements(path).values.tolist() == LOADS


@pytest.mark.parametrize("marker", [99.9, 99, -99, -9])
def test_markers_in_doubt_are_asked_about_and_the_answer_holds(table_file, marker):
    path = table_file(column(*TWELVE, marker).replace("v", "v [cm]"))
    with pytest.raises(bs.InputError, match=rf"line 14: .*missing = \[{marker}\].*missing = \[\]"):
        read_measurements(path)
    in_metres = read_measurements(path, unit="m", missing=[marker]).values
    assert in_metres == pytest.approx(np.array(TWELVE) / 100)
    kept = read_measurements(path, missing=[])
    assert (kept.values.tolist(), kept.notes) == ([*TWELVE, marker], ())


@pytest.mark.parametrize(
    "values", [(950, 999, 1040, 870), (990, 999, 993, 991), (99.9, 101.2, 98.4), (-3, -1, 4, 9)]
)
def test_a_markers_form_alone_is_no_evidence(table_file, values):
    read = read_measurements(table_file(column(*values)))
    assert (read.values.tolist(), read.notes) == (list(values), ())


def test_a_weak_hint_is_only_mentioned(table_file):
    read = read_measurements(table_file(column(-1, 0, *TWELVE)))
    assert len(read.values) == 14
    assert "may mark missing values: -1 (line 2)" in read.notes[0]


def test_a_marker_that_the_list_lacks_is_mentioned(table_file):
    read = read_measurements(table_file(column(-9999, 999.9, *TWELVE)), missing=[-9999])
    assert read.values.tolist() == [999.9, *TWELVE]
    assert "may mark missing values: 999.9" in read.notes[1]


def test_gaps_are_left_out_with_their_dates(table_file):
    path = table_file(f"{YEARS}|1994,|1995,n/a|1996,M|1997,0.9")
    with pytest.raises(bs.InputError, match=r"line 7: .*'M' is not a number"):
        read_measurements(path)
    read = read_measurements(path, missing=["m"], dates=True)
    assert read.dates.astype(str).tolist() == ["1991", "1992", "1993", "1997"]
    assert read.notes == ("Left out of table.csv for want of a value: lines 5, 6, 7.",)
    assert read.table.lines == (2, 3, 4, 8)


def test_the_user_of_a_run_is_told(table_file):
    load = bs.Data(file=table_file(f"{YEARS}|1994,-9999|Stdev,0.25"))
    study = bs.Study(
        variables={"load": load}, limit_states={"g": bs.LimitState(margin="1.1 - load")}
    )
    said = " ".join(note.message for note in bs.run(study)[0].warnings)
    assert "its 3 measurements" in said
    assert "line 6 ('Stdev')" in said
    assert "-9999 (line 5)" in said
