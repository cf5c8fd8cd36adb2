import csv
import gzip
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.functions.storage.columns import to_scipy

FRAME = pd.DataFrame(
    [[1.5, 0.0, 2.25], [0.5, 4.0, 0.0], [0.0, 1.25, 3.5], [2.0, 0.75, 0.0]],
    index=["060750479.01", "060750479.02", "060750352.10", "060750602.00"],
    columns=["Zürich", "St. Gallen, Ost", "007"],
)
LONG = FRAME.stack().rename_axis(["tract", "site"]).rename("profit").reset_index()
COLUMNS = {"candidate_column": "site", "customer_column": "tract"}


def matrix_of(f):
    return to_scipy(f.columns, len(f.empty_state)).toarray()[: len(f.customers)]


@pytest.fixture
def read(tmp_path):
    def read(content, function="loc", **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return skp_or.read(tmp_path / "data", function, **options)

    return read


def workbook(frame, **options):
    frame.to_excel(content := io.BytesIO(), **options)
    return content.getvalue()


SAVED = {
    "plain": lambda save: save(),
    "byte-order mark": lambda save: save().encode("utf-8-sig"),
    "utf-16": lambda save: save(sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda save: save().encode("utf-16-le"),
    "windows-1252": lambda save: save().encode("cp1252"),
    "decimal commas": lambda save: save(sep=";", decimal=","),
    "crlf": lambda save: save(lineterminator="\r\n"),
    "spaces": lambda save: save(sep=";").replace(";", " ; "),
    "title": lambda save: "Sites for 2026,,,\n,,,\n" + save(),
    "empty rows": lambda save: save().replace("\n", "\n,,,\n\n"),
    "empty margin": lambda save: "".join(f",,{line}\n" for line in save().splitlines()),
    "all quoted": lambda save: save(quoting=csv.QUOTE_ALL),
    "gzip": lambda save: gzip.compress(save().encode()),
}


@pytest.mark.parametrize("form", [*SAVED, "xlsx"])
@pytest.mark.parametrize("long", [False, True])
def test_however_it_is_saved(read, form, long):
    frame, index = (LONG, False) if long else (FRAME, True)
    content = (
        workbook(frame, index=index)
        if form == "xlsx"
        else SAVED[form](lambda **how: frame.to_csv(index=index, **how))
    )
    f = read(content, **(COLUMNS if long else {}))
    assert (list(f.labels), list(f.customers)) == (list(FRAME.columns), list(FRAME.index))
    assert np.array_equal(matrix_of(f), FRAME)


@settings(max_examples=400)
@given(
    seed=st.integers(0, 2**32),
    header=st.booleans(),
    index=st.booleans(),
    style=st.sampled_from([",.", ";,", "\t."]),
)
def test_a_frame_is_read_rightly_or_with_the_option_that_is_asked_for(
    read, seed, header, index, style
):
    random = np.random.default_rng(seed)
    m, n = random.integers(3, 8, 2)
    names = [
        lambda k, p: range(k),
        lambda k, p: [f"{p}{i}" for i in range(k)],
        lambda k, p: 101 + 7 * np.arange(k),
    ]
    rows, columns = (names[random.integers(3)](k, p) for k, p in ((m, "c"), (n, "s")))
    frame = pd.DataFrame(
        random.integers(0, 900, (m, n)) / random.choice([4, 10, 100]), rows, columns
    )
    text = frame.to_csv(sep=style[0], decimal=style[1], header=header, index=index)
    try:
        f = read(text)
    except skp_or.InputError as error:
        assert "give --" in str(error)
        f = read(text, header=header, labels=index)
    assert np.array_equal(matrix_of(f), frame)
    assert not header or list(f.labels) == list(map(str, frame.columns))


@settings(max_examples=500)
@given(
    text=st.text('01,;\t "\n.-ax#%e', max_size=30),
    function=st.sampled_from(["cov", "loc", "inf", "dom", "median"]),
)
def test_any_text_is_read_or_refused_in_one_line(read, text, function):
    try:
        assert read(text, function).n > 0
    except skp_or.InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,nan\n", {}, "line 3, column 2: the value is nan"),
        ("1,2\n\n3,-4\n", {}, "line 3, column 2: the value is -4"),
        (
            "0.5,1.5\n",
            {"function": "inf"},
            "line 1, column 2: the value is 1.5, but must be at most 1",
        ),
        ("1,2,3\n4,5\n6,7,9\n", {}, "line 2, column 3: the row has 2 cells"),
        ("1,2,3\n4,,6\n", {}, "line 2, column 2: the cell is empty"),
        ("1,x,3\n4,5,6\n", {}, "line 1, column 2: 'x' is not a number"),
        (",a,a\nr,1,2\n", {}, "line 1, column 3: the label 'a' is already used"),
        (",a,b\nr,1,2\nr,3,4\n", {}, "line 3, column 1: the label 'r' is already used on line 2"),
        (
            "a;b\n1.234;2\n",
            {},
            "line 2, column 1: '1.234' may or may not be thousands; give --decimal",
        ),
        ("0,1,2\n4,5,6\n7,8,9\n", {}, "line 1, column 1: this line may be a header"),
        ("1,0\n0,2\n1,1\n0,1\n", {"function": "cov"}, "line 2, column 2: .* must be 0 or 1"),
        ("site,tract,v\na,r,1\na,r,2\n", COLUMNS, "line 3, column 1: .* already paired on line 2"),
        ("site,tract,v,w\na,r,1,1\n", COLUMNS, "line 1: .* with --value-column"),
        ("shop,tract,v\na,r,1\n", COLUMNS, "no column 'site'; give --candidate-column one of shop"),
        (
            "site,tract,v,w\na,r,1,1\nb,r,1,2\n",
            COLUMNS | {"weight_column": "w"},
            "line 3, column 4: 'r' has",
        ),
        ("lat,lon\n95,10\n", {"function": "median"}, "line 2, column 1: .* from -90 to 90"),
        (
            ',a\n"two\nlines",1\n' + "".join(f"r{k},1\n" for k in range(900)) + "s,-1",
            {},
            "line 904, column 2",
        ),
        ("#DIV/0!,2\n3,4\n", {}, "line 1, column 1: '#DIV/0!' is not a number"),
        (",a,b\nr,1,2\nTotal,1,2\n", {}, "line 3, column 1: 'Total' looks like a total"),
        (",a\nМосква,1\n".encode("cp1251"), {}, "line 2: .* with --encoding"),  # noqa: RUF001
        ("0 1\n2\n3 4\n", {"function": "dom"}, "line 2, column 2: an edge needs two"),
        (
            "%%MatrixMarket matrix array real general\n2000000 2000000\n1\n",
            {},
            "far more than it holds",
        ),
        (gzip.compress(b"1,2\n" * 99, mtime=0)[:-9], {}, "damaged or cut short"),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(read, text, options, message):
    with pytest.raises(skp_or.InputError, match=f"data[,:].*{message}"):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0 1\n1 2\n", [0, 1, 2]),
        ("% from a collection\n1\t2\t0.5\n2 3 7\n# again\n2 1 1\n3 3 1\n", [1, 2, 3]),
        ("source,target,weight\nAna,Bo,1\nBo,Cy,2\n", ["Ana", "Bo", "Cy"]),
        ("weight,source,target\n1,a,b\n2,b,c\n", ["a", "b", "c"]),
        ("a b\nb c\n", ["a", "b", "c"]),
        ("0 7\n7 1000000000000\n", [0, 7, 10**12]),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", [1, 2, 3]),
    ],
)
def test_a_path_of_three_as_an_edge_list(read, text, labels):
    f = read(text, "dom")
    assert list(f.labels) == labels and [f([j]) for j in range(3)] == [2, 3, 2]


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.coo_array])
def test_matrix_market(read, kind):
    scipy.io.mmwrite(content := io.BytesIO(), kind(FRAME.to_numpy()))
    assert np.array_equal(matrix_of(read(content.getvalue())), FRAME)


def test_transposed_and_weighted(read, tmp_path):
    pd.Series([1, 2, 3, 4], FRAME.index, name="weight")[::-1].to_csv(tmp_path / "weights.csv")
    f = read(FRAME.T.to_csv(), transpose=True, weights=tmp_path / "weights.csv")
    assert np.array_equal(matrix_of(f), FRAME.to_numpy() * [[1], [2], [3], [4]])


@pytest.mark.parametrize(
    "text",
    [
        "1200.5\n2\n3\n",
        "1200.5,2,3",
        "site,cost\nc,3\na,1200.5\nb,2\nd,9\n",
        "Prices\nnote;site;cost\nx;b;2 €\nx;a;1.200,50 €\nx;c;3 €\n",
        'a,"$1,200.50"\nb,$2\nc,$3\n',
    ],
)
def test_costs(tmp_path, text):
    (tmp_path / "costs").write_text(text)
    f = skp_or.FacilityLocation(np.eye(3), labels="abc")
    assert skp_or.read_costs(tmp_path / "costs", f).tolist() == [1200.5, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,cost\na,1\nb,2\n", "line 4, column 1: the table ends without a cost for 'c'"),
        ("site,cost\na,1\nb,\nc,3\n", "line 3, column 2: the cell is empty"),
        ("site,cost\na,1\nb,-2\nc,3\n", "line 3, column 2: the value is -2"),
        ("1\n2\n3\n4\n", "4 costs where 3 are needed"),
        ("1,5\n1,2\n3,5\n", "give --decimal ,"),
    ],
)
def test_bad_costs(tmp_path, text, message):
    (tmp_path / "costs").write_text(text)
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.read_costs(tmp_path / "costs", skp_or.FacilityLocation(np.eye(3), labels="abc"))


@pytest.mark.parametrize(
    "spellings", [("Z\xfcrich", "Zu\u0308rich"), ("Zu\u0308rich", "Z\xfcrich")]
)
def test_an_accent_matches_whether_composed_or_not(tmp_path, spellings):
    (tmp_path / "costs").write_text(f"site,cost\nBern,2\n{spellings[0]},7\n", "utf-8")
    f = skp_or.FacilityLocation(np.eye(2), labels=[spellings[1], "Bern"])
    assert skp_or.read_costs(tmp_path / "costs", f).tolist() == [7, 2]


def test_frames_series_and_graphs():
    costs = pd.Series({"007": 1, "Zürich": 5, "St. Gallen, Ost": 5})
    for f in (skp_or.FacilityLocation(FRAME), skp_or.read(LONG, "loc", **COLUMNS)):
        assert skp_or.solve(skp_or.Problem(f, costs, 1)).labels == ["007"]
        problem = skp_or.Problem(f, costs, 5, already_open=["Zürich"], excluded=["007"])
        assert skp_or.solve(problem).labels == ["Zürich", "St. Gallen, Ost"]
    with pytest.raises(skp_or.InputError, match="no entry for 'Zürich'"):
        skp_or.Problem(f, costs.drop("Zürich"), 1)
    graph = nx.star_graph([10, 20, 30])
    graph.add_node(5)
    assert skp_or.solve(skp_or.Problem(skp_or.PartialDominatingSet(graph), None, 2)).labels == [
        10,
        5,
    ]


def test_a_dense_matrix_of_terabytes_is_refused_at_once():
    with pytest.raises(skp_or.InputError, match="too large"):
        skp_or.FacilityLocation(np.broadcast_to(1.0, (10**6, 10**6)))
    places = np.random.default_rng(0).random((10**6, 2))
    problem = skp_or.Problem(skp_or.LeastDistance.from_coordinates(places[::10], places), None, 1)
    for algorithm, message in [("auto", "do not fit in"), ("dual-rs", "the limit is")]:
        with pytest.raises(skp_or.InputError, match=message):
            skp_or.solve(problem, algorithm)


def test_a_row_of_totals_is_no_place(tmp_path):
    (path := tmp_path / "places.csv").write_text("name,x,y\nA,1,2\nB,3,4\nTotal,4,6\n")
    with pytest.raises(skp_or.InputError, match="line 4, column 1: 'Total' looks like a total"):
        skp_or.read(path, "median")
