"""Network files as people have them, and `relopt analyze`."""

import json
import pickle
from pathlib import Path

import networkx as nx
import pytest

import relopt as ro

GML = """# two links side by side, a loop, and a repeated label
graph [ label "a [ b"
  node [ id 0 label "Z&#252;rich" ] node [ id 1 label "None" ]
  node [ id 2 label "None" ] node [ id 3 label "Genève" ]
  edge [ source 0 target 1 id "e0" Reliability 0.5 ]
  edge [ source 1 target 0 id "e0" unreliability 2.5E-1 ]
  edge [ source 1 target 1 reliability 0.1 ]
  edge [ source 1 target 2 reliability 0.5 ]
  edge [ source 2 target 3 reliability 1 ]
]"""
BRIDGE = "From,To,Name\ns,a,x\ns,b,x\na,b,y\na,t,z\nb,t,\n"


def graphml(body, keys="", default="undirected", encoding="UTF-8"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">\n'
        f'{keys}<graph edgedefault="{default}">{body}</graph></graphml>'
    )


def nodes(*names):
    return "".join(f'<node id="{name}"/>' for name in names)


@pytest.fixture
def read(tmp_path):
    def call(text, terminals="all", encoding="utf-8", **options):
        (tmp_path / "net").write_bytes(text.encode(encoding))
        return ro.read_model(tmp_path / "net", terminals=terminals, **options)

    return call


def value(model):
    return ro.analyze(model.system, model.components, defaults=0.5, include=[]).reliability


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_gml_with_parallel_edges_loops_and_repeats(read, encoding):
    model = read(GML, ["Zürich", "Genève"], encoding)
    assert value(model) == (1 - 0.5 * 0.25) * 0.5
    assert model.system.irrelevant == ("None#1-None#1",)


@pytest.mark.parametrize("terminal", [1, "1", "id:1", "None#1"])
def test_terminals_by_id_or_name(read, terminal):
    assert value(read(GML, ["label:Zürich", terminal])) == 0.875


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "Shift_JIS"])
def test_declared_encodings(read, encoding):
    text = graphml(nodes("東", "西") + '<edge source="東" target="西"/>', encoding=encoding)
    assert read("\n" + text, encoding=encoding).system.components == ("東-西",)


def test_key_defaults_and_failing_nodes(read):
    keys = (
        '<key id="p" for="edge" attr.name="RELIABILITY"><default>0.75</default></key>'
        '<key id="q" attr.name="unreliability"/>'
    )
    body = nodes("a", "c") + (
        '<node id="b"><data key="q">0.5</data></node><edge id="e" source="a" target="b"/>'
        '<edge id="e" source="b" target="c"><data key="q">0.125</data></edge>'
    )
    assert value(read(graphml(body, keys), ["a", "c"])) == 0.75 * 0.5 * 0.875


def test_directions(read):
    body = nodes("a", "b") + (
        '<edge source="a" target="b"/><edge source="b" target="a"/>'
        '<edge source="b" target="a" directed="false"/>'
    )
    text = graphml(body, default="directed")
    assert value(read(text, ["a", "b"])) == 0.75
    assert value(read(text, ["a", "b"], directed=False)) == 0.875
    gephi = "Source,Target,Type,Id\na,b,Directed,0\nb,a,Directed,1\nb,a,Undirected,2\n"
    assert value(read(gephi, ["a", "b"])) == 0.75


def test_yed_labels_groups_and_arrowheads(read):
    node = (
        '<node id="{}"><data key="g"><y:Shape><y:NodeLabel>{}</y:NodeLabel></y:Shape></data></node>'
    )
    edge = (
        '<edge source="n1" target="n0"><data key="h">'
        '<y:Line><y:Arrows source="{}" target="{}"/></y:Line></data></edge>'
    )
    heads = [("none", "none"), ("none", "standard"), ("standard", "none")]
    inside = node.format("n0", "Main\nsite") + node.format("n1", "Depot")
    body = f'<node id="box"><graph>{inside}</graph></node>'
    text = graphml(body + "".join(edge.format(*pair) for pair in heads), default="directed")
    assert value(read(text, ["Main site", "Depot"])) == value(read(text)) == 0.75
    gml = (
        'Creator "yFiles" graph [ directed 1 node [ id 0 ] node [ id 1 ] '
        "edge [ source 1 target 0 graphics [ width 1 ] ] "
        'edge [ source 1 target 0 graphics [ targetArrow "standard" ] ] ]'
    )
    assert value(read(gml)) == 0.5


def test_only_a_component_column_joins_edges(read):
    apart = read(BRIDGE, ["s", "t"])
    assert apart.system.components == ("x", "x#2", "y", "z", "b-t")
    assert value(apart) == 0.5
    assert value(read(BRIDGE.replace("Name", "component"), ["s", "t"])) == 0.375


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_files_agree_with_the_graph_that_wrote_them(tmp_path, write):
    graph = nx.MultiDiGraph(nx.relabel_nodes(nx.petersen_graph(), "n{}".format))
    for number, (*_, data) in enumerate(graph.edges(data=True)):
        data["reliability"] = 0.5 + number / 100
    graph.nodes["n4"]["unreliability"] = 0.25
    write(graph, tmp_path / "net")
    system = pickle.loads(pickle.dumps(ro.network(graph, ["n0", "n7"])))
    by_name = {f"{u}-{v}": p for u, v, p in graph.edges(data="reliability")} | {"n4": 0.75}
    expected = pytest.approx(system.reliability(by_name))
    assert value(ro.read_model(tmp_path / "net", terminals=["n0", "n7"])) == expected
    for same in (system, ro.series(system), ro.network(system.to_networkx())):
        assert ro.analyze(same, defaults=0.1, include=[]).reliability == expected


LAUGHS = '<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'
CLASH = 'graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] edge [ source 0 target 1 ] ]'
FAULTS = [
    (GML, ["None", 3], r"'None' \(id 1\), 'None' \(id 2\)"),
    (GML, ["Zurich", 3], r"nearest are: 'Zürich' \(id 0\)"),
    (GML, None, "needs terminals"),
    (CLASH, [1, 2], "id:0 or label:1"),
    (GML[:-1], "all", "brackets are closed"),
    (GML.replace("id 2", "id 1"), "all", "line 4: the node id '1' is already used"),
    (GML.replace("target 3", "target 9"), "all", "line 9: an edge ends at '9'"),
    (GML.replace("0.1", "99"), "all", "line 7, edge .*between 0 and 1"),
    (GML.replace("0.1", "0.1 unreliability 0.1"), "all", "do not add up"),
    ("from,to,reliabilty\na,b,0.9\n", "all", "unknown column 'reliabilty'"),
    ("from,to,component,reliability\na,b,x,.9\nb,c,x,.8\n", "all", "0.9 in one place"),
    ("a,b\nb,c\n", "all", "needs a column 'source'"),
    ("from,to\na,b\nb,\n", "all", "row 3: fill in"),
    (LAUGHS, "all", "entities"),
    (graphml("<a>" * 5000), "all", "nested more than 100"),
    ("graph [" + " a [" * 5000, "all", "nested more than 100"),
    (graphml("<hyperedge/>"), "all", "line 3: a hyperedge"),
    (graphml("<node>"), "all", "not valid XML"),
    ("<gexf/>", "all", "a GEXF graph"),
    ("", "all", "empty"),
]


@pytest.mark.parametrize(("text", "terminals", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_faults(read, text, terminals, message):
    with pytest.raises(ro.InputError, match=f"net.*{message}"):
        read(text, terminals)


def test_an_oversized_file_is_refused(read):
    with pytest.raises(ro.LimitError, match="20,000,000 bytes"):
        read("graph [" + " " * 20_000_000)


def test_a_study_overrides_the_file_key_by_key(tmp_path):
    (tmp_path / "net.csv").write_text("u,v,name,reliability\ns,m,a,0.5\nm,t,b,0.5\nm,t,c,\n")
    (tmp_path / "study.toml").write_text(
        '[system]\nfile = "net.csv"\nterminals = ["s", "t"]\n[defaults]\nreliability = 0.75\n'
        '[components]\na = { group = "x" }\nb = { unreliability = 0.125 }\nm = 0.5\n[analyze]'
    )
    assert ro.run(tmp_path / "study.toml")["analyze"].reliability == 0.25 * (1 - 0.125 * 0.25)


@pytest.mark.parametrize(
    "arguments",
    [
        "net.csv --terminals s t --reliability 0.5 --include importance",
        "--reliability 0.5 --terminals=s t net.csv",
        "net.csv --terminals s --include none --terminals t --reliability 0.5",
    ],
)
def test_command(relopt, arguments):
    Path("net.csv").write_text(BRIDGE)
    status, out, _ = relopt("analyze", *arguments.split(), "--json")
    assert (status, json.loads(out)["analyze"]["reliability"]) == (0, 0.5)


def test_command_asks_for_missing_reliabilities(relopt):
    Path("net.csv").write_text(BRIDGE)
    status, out, err = relopt("analyze", "net.csv", "--terminals", "all", "--json")
    assert status == 2
    assert "--reliability 0.99" in err
    assert list(json.loads(out)) == ["error"]


def test_the_diagram_limit_applies_to_the_command_and_to_studies(relopt):
    Path("net.csv").write_text(BRIDGE)
    Path("study.toml").write_text(
        'diagram_limit = 3\ndefaults = 0.5\n[system]\nfile = "net.csv"\nterminals = ["s", "t"]\n'
        "[analyze]"
    )
    command = "analyze net.csv --terminals s t --reliability 0.5 --diagram-limit 3 --json"
    answer = json.loads(relopt(*command.split()).out)
    assert answer["analyze"]["method"] != "exact"
    assert answer == json.loads(relopt("run", "study.toml", "--json").out)
