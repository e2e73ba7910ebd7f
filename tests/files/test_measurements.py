"""Which column holds the measurements, and their dates. All data are made up."""

import pytest

import backstay as bs
from backstay.files.measurements import read_measurements


@pytest.mark.parametrize(
    "text",
    [
        "depth|12.5|3|7",
        "year,depth|1991,12.5|1995,3|1992,7",
        "depth;Jahr|12,5;1991|3;1992|7;1993",
        "No.,depth,remark|4,12.5,wet|9,3,|11,7,",
        "specimen,depth|11,12.5|12,3|13,7",
        "specimen,depth|A1,12.5|A2,3|B1,7",
        "station,year,month,day,depth|44,1991,1,5,12.5|44,1991,2,5,3|44,1992,1,9,7",
        "STN,YYYYMMDD,depth|260,19910105,12.5|260,19910205,3|260,19920109,7",
        "time [s],depth|0,12.5|0.5,3|1,7",
        "winter,depth|1990/91,12.5|1991/92,3|1992/93,7",
        "year,depth|1991,12.5 cm|1992,3 cm|1993,7 cm",
    ],
)
def test_the_column_need_not_be_named(table_file, text):
    read = read_measurements(table_file(text))
    assert (read.values.tolist(), read.name, read.notes) == ([12.5, 3, 7], "depth", ())


def test_a_column_that_only_seems_to_count_is_said(table_file):
    read = read_measurements(table_file("k,depth|1,12.5|2,3|3,7"))
    assert read.values.tolist() == [12.5, 3, 7]
    assert "as column 'k' only counts the rows" in read.notes[0]


@pytest.mark.parametrize(
    ("text", "listed"),
    [
        ("year,depth,load|1991,12,1.2|1992,3,0.4", "'depth', 'load'"),
        ("strength,area|1770,93|1802,94|1860,92", "'strength', 'area'"),
        ("time,load|310,12|95,14|170,13", "'time', 'load'"),
        ("test,predicted|412,400|420,405|431,440", "'test', 'predicted'"),
        ("winter,summer|31,22|28,25|35,19", "'winter', 'summer'"),
        ("day,night|21,12|18,15|25,9", "'day', 'night'"),
        ("year,depth|1991,deep|1992,thin", "'year', 'depth'"),
    ],
)
def test_otherwise_the_columns_are_listed(table_file, text, listed):
    with pytest.raises(bs.InputError, match=f"line 1: there are several columns .{listed}. *"):
        read_measurements(table_file(text))


def test_units(table_file):
    path = table_file("year,depth [cm]|1991,12.5|1992,3")
    assert (read_measurements(path).unit, read_measurements(path).values[0]) == ("cm", 12.5)
    read = read_measurements(path, "Depth", unit="m")
    assert (read.unit, read.values[0], read.table.unit("Depth")) == ("m", 0.125, "cm")


@pytest.mark.parametrize("day", ["2020-01-31 14:30", "31 Jan 2020"])
def test_the_spaces_in_a_date_part_no_cells(table_file, day):
    assert read_measurements(table_file(f"date,v|{day},12|{day},15")).values.tolist() == [12, 15]


DAYS = ["1999-12-31", "2000-02-01"]
TIMES = ["1999-12-31T14:30:00", "2000-02-01T00:00:00"]


@pytest.mark.parametrize(
    ("header", "first", "second", "dates"),
    [
        ("date", *DAYS, DAYS),
        ("when", "1999/12/31", "2000/2/1", DAYS),
        ("Datum", "31.12.1999", "1.2.2000", DAYS),
        ("date", "31.12.99", "01.02.00", DAYS),
        ("date", "31/12/1999", "01/02/2000", DAYS),
        ("date", "12/31/1999", "2/1/2000", DAYS),
        ("date", "12/31/99", "2/1/00", DAYS),
        ("date (dd/mm/yyyy)", "03/04/2000", "05/04/2000", ["2000-04-03", "2000-04-05"]),
        ("date mm/dd/yyyy", "03/04/2000", "05/04/2000", ["2000-03-04", "2000-05-04"]),
        ("date", "31-Dec-99", "1 February 2000", DAYS),
        ("date", "Friday, Dec 31, 1999", "Feb. 1st, 2000", DAYS),
        ("MESS_DATUM", "19991231", "20000201", DAYS),
        ("date", "36525", "36557", DAYS),
        ("year;month;day", "1999;12;31", "2000;Feb;1", DAYS),
        ("date", "1999-12-31T14:30:00+01:00", "2000-02-01T00:00Z", TIMES),
        ("date", "12/31/1999 2:30 PM", "2/1/2000 12:00 AM", TIMES),
        ("date;time", "31.12.1999;14:30", "31.01.2000;24:00", TIMES),
        ("YY;MM;DD;hh;minute", "1999;12;31;14;30", "2000;2;1;0;0", TIMES),
        ("month", "1999-12", "2000-02", ["1999-12", "2000-02"]),
        ("year;month", "1999;12", "2000;2", ["1999-12", "2000-02"]),
        ("year", "1999", "2000", ["1999", "2000"]),
        ("winter", "1999/00", "2000/01", ["1999", "2000"]),
    ],
)
def test_dates(table_file, header, first, second, dates):
    read = read_measurements(table_file(f"{header};v|{first};1,5|{second};2"), dates=True)
    assert (read.values.tolist(), read.dates.astype(str).tolist()) == ([1.5, 2], dates)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,v|01/01/2000,1|01/02/2000,2", "line 3: .*may be 2000-02-01 or 2000-01-02"),
        ("date,v|13/01/2000,1|14/01/2000,1|01/15/2000,2", "line 4: .*not in the order"),
        ("date,v|2001-02-28,1|2001-02-29,2", "line 3: .*'2001-02-29' is no date"),
        ("date,v|2001-02-28,1|,2|2001-03-02,4", "line 3: .*the date is missing"),
        ("year,month,day,v|2001,2,28,1|2001,2,29,2", "line 3: there is no date 2001-2-29"),
        ("date,hour,v|2001-02-28,23,1|2001-02-28,99,2", "line 3: .*'99' is not an hour"),
        ("v|1.5|2", "line 1: there is no column of dates"),
    ],
)
def test_dates_that_are_in_doubt_are_refused(table_file, text, message):
    with pytest.raises(bs.InputError, match=f"table.csv: {message}"):
        read_measurements(table_file(text), dates=True)
