"""A matrix of correlations gives the same numbers however it is laid out. All are made up."""

import numpy as np
import pytest

import backstay as bs
from backstay.files.matrix import read_matrix

SAME = {
    "full": ",a,b,c|a,1,0.5,-0.25|b,0.5,1,0|c,-0.25,0,1",
    "a corner": "name,a,b,c|a,1,0.5,-0.25|b,0.5,1,0|c,-0.25,0,1",
    "no corner": '"a","b","c"|"a",1,0.5,-0.25|"b",0.5,1,0|"c",-0.25,0,1',
    "lower": ",a,b,c|a,1|b,0.5,1|c,-0.25,0,1",
    "upper": ";a;b;c|a;1;0,5;-0,25|b;;1;0|c;;;1",
    "no diagonal": ",a,b,c|a,-,,|b,0.5,-,|c,-0.25,0,-",
    "an empty last row": ",a,b,c|a,,0.5,-0.25|b,,,0|c,,,",
    "columns in another order": ",C,a,b|a,-0.25,1,0.5|b,0,0.5,1|c,1,-0.25,0",
    "spaces": "   a  b  c|a  1  0.5  -0.25|b  0.5  1  0|c  -0.25  0  1",
    "three decimals": "\ta\tb\tc|a\t1,000|b\t0,500\t1,000|c\t-0,250\t0,000\t1,000",
    "percentages": ",a,b,c|a,100%|b,50%,100%|c,-25%,0%,100%",
    "titles and remarks": ";Site;north||;;a;b;c|;a;1|;b;0,5;1|;c;\u22120,25;0;1||;Made up",
    "a column of remarks": ",a,b,c,Note|a,1,,,ours|b,0.5,1,,|c,-0.25,0,1,a guess",
    "as computed": ",a,b,c|a,0.9999999999999998,0.5,-0.25|b,0.5000000000000001,1,0|c,-0.25,0,1",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_matrix(table_file, text):
    matrix = read_matrix(table_file(text))
    assert matrix.names == ("a", "b", "c")
    np.testing.assert_array_equal(matrix.values, [[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b|a,1,0.5|b,0.4,1", "line 3: 'b' with 'a': 0.4 differs from 0.5"),
        (",a,b|a,1,0|b,0.4,1", "line 3: .*leave one triangle empty"),
        (",a,b|a,4,0.5|b,0.5,1", "line 2: 'a' with 'a': the diagonal must be 1, not 4"),
        (",a,b|a,1|b,50,1", "line 3: 'b' with 'a': .*from -1 to 1, not 50"),
        (",a,b|a,1|b,high,1", "line 3: 'b' with 'a': 'high' is not a number"),
        (",a,b,c|a,1|b,0.5,1|c,,0,1", "line 4: 'c' with 'a' has no correlation"),
        (",wind,snow|wind,1|snwo,0.5,1", "line 1: 'snow' names no row. Did you mean 'snwo'"),
        (",a,b|a,1|b,0.5,1|c,0,0", "line 4: 'c' names no column"),
        (",a,b|a,1|a,0.5,1", "line 3: 'a' names two rows"),
        (",a,b,a|a,1|b,0.5,1", "line 1: 'a' names two columns"),
        (",a,b|a,1,0,5|b,0,5,1", "line 2: '5' has no name above it"),
        ("a,b|1,0.5|0.5,1", "line 2: this row has no name"),
        ("1,0.5|0.5,1", "line 1: a matrix needs the variables' names"),
        ("", "a matrix needs"),
    ],
)
def test_faults_name_the_cell(table_file, text, message):
    with pytest.raises(bs.InputError, match=f"table.csv: {message}"):
        read_matrix(table_file(text))
