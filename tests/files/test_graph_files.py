import io

import pytest

from eigengraph._utils.errors import InputError
from eigengraph.files.graphs import read_coordinates, read_graph

pytestmark = pytest.mark.filterwarnings("error")

NODES = ("NA", "01", "New York", "=d")
PATH = {("01", "NA"), ("01", "New York"), ("=d", "New York")}
PAIRS = "NA,01\n01,New York\nNew York,'=d\n"
MATRIX = "0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n"


def edges(text, labels=None, weights=False):
    graph = read_graph(io.StringIO(text), labels)
    found = {tuple(sorted((a, b))): weight for a, b, weight in graph.edges(data="weight")}
    return found if weights else set(found)


def beside(names, text):
    return "".join(f"{name},{line}\n" for name, line in zip(names, text.splitlines(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        PAIRS,
        "source,target\n" + PAIRS,
        "From,To\n" + PAIRS + "01,NA\n",
        "Borders\n\nsource;target\n" + PAIRS.replace(",", ";"),
        '"","V1","V2"\n' + beside("123", PAIRS),
        "kind,target,source\n" + beside("xyz", PAIRS),
        'NA 01\n01 "New York"\n"New York" =d\n',
        "NA,01,New York,=d\n" + MATRIX,
        ",NA,01,New York,=d\n" + beside(NODES, MATRIX),
        "NA,01,New York,=d\n" + beside(NODES, MATRIX),
        beside(NODES, MATRIX),
        ",NA,01,New York,=d\n=d,0,0,1,0\nNew York,0,1,0,1\n01,1,0,1,0\nNA,0,1,0,0\n",
        "NA,01,New York,=d\n0,1,,\n0,,1,\n0,,,1\n0,,,\n",
    ],
)
@pytest.mark.parametrize("labels", [NODES, None])
def test_forms_of_one_graph(text, labels):
    assert edges(text, labels) == PATH


def test_a_bare_matrix_follows_the_order_of_the_nodes():
    assert edges(MATRIX, NODES) == PATH
    assert edges(MATRIX.replace(",", " ")) == {(0, 1), (1, 2), (2, 3)}


def test_numbered_nodes_are_edges_not_a_matrix():
    assert edges("1,2\n2,3\n", range(4)) == {(1, 2), (2, 3)}
    assert edges("0,1\n1,2\n2,3\n", range(4)) == {(0, 1), (1, 2), (2, 3)}
    assert edges("0,1,5\n1,2,6\n2,3,7\n", range(4), True) == {(0, 1): 5, (1, 2): 6, (2, 3): 7}


def test_weights():
    expected = {("a", "b"): 0.5, ("b", "c"): -2}
    assert edges("source;target;weight\na;b;0,5\nb;c;-2\n", weights=True) == expected
    assert edges("source,target,weight\na,c,0\n", weights=True) == {("a", "c"): 0}
    assert edges("a,b,0.5\nb,c,-2\n", weights=True) == expected
    assert edges("source,target,estimate,tau\na,b,0.5,9\nb,c,-2,9\n", weights=True) == expected


def test_the_first_edge_is_never_taken_for_a_header():
    assert edges("a,b\nc,d\n", "abcd") == {("a", "b"), ("c", "d")}
    assert edges("a,b\n", "abcd") == {("a", "b")}
    assert edges("source,target\n", "abcd") == set()
    with pytest.raises(InputError, match="header or an edge"):
        edges("a,b\nc,d\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,z\nb,c\n", "Unknown label 'z' on line 1"),
        ("source,target\na,b\nc,\n", "Line 3 .* lacks"),
        ("a,b\nb,c,1\nc,d,2\n", "Line 1"),
        ("a,b,1\na,b,2\n", "second weight"),
        ("a,b,1\nb,c,x\nc,d,2\n", "'x' in place of a number"),
        (MATRIX.replace("1,0,1,0", "0,0,1,0"), "symmetric.* 'a' to 'b' and not back"),
        ("0,1,0,0,0\n" * 5, "5 × 5, but there are 4"),
    ],
)
def test_bad_graphs(text, message):
    with pytest.raises(InputError, match=message):
        edges(text, "abcd")


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nb,3,4\na,1.5,2\nz,9,9\n",
        "id;lat;station;lon;height\n7;2;a;1,5;10\n8;4;b;3;20\n",
        "a 1.5 2\nb 3 4\n",
        '"x" "y"\n"a" 1.5 2\n"b" 3 4\n',
        "x,y\n1.5,2\n3,4\n",
    ],
)
def test_forms_of_coordinates(text):
    frame = read_coordinates(io.StringIO(text), ("a", "b"))
    assert (frame.index.tolist(), frame.to_numpy().tolist()) == (["a", "b"], [[1.5, 2], [3, 4]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y\na,1,2\n", "no coordinates for 'b'"),
        ("name,x,y\na,1,2\nb,1,2\na,3,4\n", "repeats"),
        ("name,u,v,w\na,1,2,3\nb,1,2,3\n", "called x and y"),
        ("name,x,y\na,1,2\nb,NA,2\n", "Line 3"),
    ],
)
def test_bad_coordinates(text, message):
    with pytest.raises(InputError, match=message):
        read_coordinates(io.StringIO(text), ("a", "b"))
