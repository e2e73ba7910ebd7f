"""Tables as people write them, and the mistakes that are named before any run."""

import pickle

import pytest

import backstay as bs
from support.nets import from_tables, respond, review

NODES = "node,x,y,z,fixed|a,-2,0,0,yes|m,0,0,0,|b,2,0,0,yes"
BARE = "node,x,y,z|a,-2,0,0|m,0,0,0|b,2,0,0"
CABLES = "start,end,stiffness,pretension|a,m,1e4,10|m,b,1e4,10"
CLEAN = {"nodes": NODES, "cables": CABLES, "loads": "node,fz|m,-2"}


@pytest.mark.parametrize(
    "change",
    [
        {"nodes": "ID;X (mm);Y (mm);Z (mm);Support|A;-2000,0;0;0;TRUE|M;0;0;0;no|B;2000,0;0;0;XYZ"},
        {"nodes": "node,x,y,z,ux,uy,uz|a,-2,0,0,1,1,1|m,0,0,0,0,1,0|b,2,0,0,x,x,x"},
        {"nodes": "node,x,y,z,fixed|a,-2,0,0,Y|m,0,0,0,N|b,2,0,0,Y"},
        {"nodes": BARE, "supports": "node|a|b"},
        {"nodes": BARE, "supports": "x,y,z|-2,0,0|2.0004,0,0"},
        {"nodes": BARE, "supports": "node,x,y,z|a,1,1,1|b,1,1,1|m,0,1,0"},
        {"nodes": BARE, "supports": "node,x,y,z|a,-2,0,0|b,2,0,0"},
        {"nodes": BARE, "supports": "node,fixed|a,xy|a,z|b,"},
        {"cables": "From,To,EA [N],Prestress [N]|a,m,1e7,1e4|m,b,1e7,1e4"},
        {"cables": "node_i,node_j,EA,force density|a,m,1e4,5|m,b,1e4,5"},
        {"cables": f"node1,node2,EA,L0,pretension|a,m,1e4,{2 / 1.001},|m,b,1e4,,10"},
        {"loads": "x,y,z,Fx,Fz [N]|0,0,0,,-2000"},
        {"loads": "node,fz,case|m,-0.5,Dead load|m,-1.5,Snow"},
    ],
)
def test_other_spellings_give_the_same_net(tmp_path, change):
    expected = respond(from_tables(tmp_path, **CLEAN))["max_displacement"]
    found = respond(from_tables(tmp_path, **CLEAN | change))["max_displacement"]
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": NODES + "|A,5,5,5,"}, "nodes.csv: line 5: node 'A' is already on line 2"),
        ({"nodes": NODES + "|c,5,5,5,"}, "no cable reaches the loose node c"),
        ({"nodes": NODES.replace("yes", "maybe")}, "line 2: 'maybe' under 'fixed'"),
        ({"nodes": BARE}, "mechanism: it has no supports"),
        ({"nodes": NODES.replace("yes", "xz")}, "mechanism: no support holds nodes a, m, b in y"),
        ({"nodes": NODES.replace("m,0,0,0,", "m,0,0,0,1")}, "every node is a support"),
        ({"nodes": NODES.replace("m,0", "m,2")}, "line 3: cable 'm-b' has zero length"),
        ({"cables": CABLES + "|m,m,1,1"}, "line 4: cable 'm-m' has zero length"),
        ({"cables": CABLES + "|m,bb,1,1"}, "line 4: there is no node 'bb'. Did you mean 'b'"),
        (
            {"nodes": NODES + "|c,0,3,0,", "cables": CABLES + "|m,c,1,1"},
            "line 4: cable 'm-c' ends at a loose node.* node c",
        ),
        (
            {
                "nodes": NODES + "|c,0,3,0,|d,1,3,0,|e,0,4,0,",
                "cables": CABLES + "|c,d,1,1|d,e,1,1|e,c,1,1",
            },
            "mechanism: no support holds nodes c, d, e in x, y, z",
        ),
        ({"cables": CABLES.replace("b,1e4", "b,0")}, "line 3: 'stiffness' must be above 0"),
        ({"cables": CABLES.replace("b,1e4", "b,")}, "line 3: 'stiffness' is empty"),
        ({"cables": CABLES.replace("b,1e4,10", "b,1e4,-1")}, "'pretension' must be 0 or more"),
        ({"cables": "start,end,EA,pretension,q|a,m,1,1,1|m,b,1,1,"}, "line 2: give only one"),
        ({"cables": "start,end,group|a,m,edge|m,b,"}, "line 3: this row has no group"),
        ({"cables": "name,start,end,group|1,a,m,p|1,m,b,q"}, "cable '1' is in another group"),
        (
            {"nodes": NODES + "|n,1,0,0,", "cables": "name,start,end|1,a,m|2,m,n|1,n,b"},
            "line 4: cable '1' does not join the cable of that name on line 2",
        ),
        ({"cables": "start,end,group|a,m,a|m,b,a_max"}, "'a_max_force' would have two meanings"),
        ({"loads": "node,fx,fz|m,1,#DIV/0!"}, "line 2: .*'#DIV/0!'"),
        ({"loads": "node,force|m,1"}, "needs a column of forces"),
        ({"loads": "x,y,z,fz|0,0,1,1"}, r"line 2: there is no node at \(0, 0, 1\)"),
        ({"loads": "node,x,y,z,fz|a,0,0,0,1"}, "node 'a' is not at this x, y and z"),
        ({"supports": "node,x,y,z|a,3,0,0"}, "neither the node's position"),
    ],
)
def test_mistakes_are_named_when_the_net_is_read(tmp_path, change, message):
    with pytest.raises(bs.InputError, match=message):
        from_tables(tmp_path, **CLEAN | change).declare()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "line 2: cable 'a-m' has no prestress"),
        ({"cable_pretension": 1, "cable_force_density": 1}, "not both"),
        ({"pretension": 0}, "mechanism: .* no taut cable holds node m"),
        ({"pretension": 1, "load": 1}, "enclose no area in plan"),
        ({"pretension": 1, "cable_length_error": -3}, "no unstressed length"),
    ],
)
def test_mistakes_are_named_at_the_median_inputs(tmp_path, inputs, message):
    net = from_tables(tmp_path, nodes=NODES, cables="start,end,EA|a,m,1e4|m,b,1e4")
    with pytest.raises(bs.InputError, match=message):
        review(net, **inputs)


@pytest.mark.parametrize(("column", "value"), [("mass", 2), ("weight [N/m]", 19.62)])
def test_self_weight_by_mass_or_by_weight(tmp_path, column, value):
    cables = f"start,end,EA,L0,{column}|a,m,1e4,1.9,{value}|m,b,1e4,1.9,{value}"
    run = respond(from_tables(tmp_path, nodes=NODES, cables=cables))
    assert run["vertical_load"] == pytest.approx(-3.8 * 2 * 9.81e-3)


def test_twin_cables_stay_two(tmp_path):
    net = from_tables(tmp_path, nodes=NODES, cables=CABLES + "|m,b,1e4,10")
    assert net.declare().sets["cable"].values == ("a-m", "m-b", "m-b (line 4)")


def test_cables_that_cross_in_plan_take_no_area_load(tmp_path):
    nodes = "node,x,y,z,fixed|a,0,0,0,1|b,4,0,0,1|c,4,4,1,1|d,0,4,0,1|m,3,1,0,"
    cables = "start,end|a,b|b,c|c,d|d,a|a,c|m,b|m,d"
    net = from_tables(tmp_path, nodes=nodes, cables=cables)
    with pytest.raises(bs.InputError, match="cross or overlap in plan"):
        review(net, cable_stiffness=1e4, pretension=5, load=-1)


@pytest.mark.parametrize(
    ("cables", "message"),
    [
        (CABLES.replace("b,1e4,10", "b,1e4,14"), "node m is out by 4 kN"),
        (CABLES + "|b,m,1e4,0", "Lines 3 and 4 of cables.csv join the same two nodes"),
        (CABLES.replace("1e4", "10"), "check the units"),
    ],
)
def test_warnings(tmp_path, cables, message):
    assert review(from_tables(tmp_path, **CLEAN)) == []
    (warning,) = review(from_tables(tmp_path, **CLEAN | {"cables": cables}))
    assert message in warning


def test_the_net_travels_with_the_provider_and_is_read_again_when_declared(tmp_path):
    net = from_tables(tmp_path, **CLEAN)
    files, before = net.declare().files, net.respond({})["max_displacement"]
    assert {file.name for file in files} == {"nodes.csv", "cables.csv", "loads.csv"}
    sent = pickle.dumps(net)
    (tmp_path / "loads.csv").write_text("node,fz\nm,0")
    assert respond(net)["max_displacement"] < 1e-12
    for file in files:
        file.unlink()
    assert pickle.loads(sent).respond({})["max_displacement"] == before
