"""Networks from every source against networkx, snapping, and rasters."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import skp_or
from skp_or.cli.main import main
from tests.support import cli_runner

geopandas, rasterio, shapely = map(pytest.importorskip, ("geopandas", "rasterio", "shapely"))
UTM, CORNER = "EPSG:25832", np.array([500_000, 5_500_000])


class Town:
    """Random roads, with one-way and parallel edges, loops, zero lengths and islands."""

    def __init__(self, seed, n=14):
        random = np.random.default_rng(seed)
        self.xy, self.ids = CORNER + 1000 * random.random((n, 2)), 10**10 + random.permutation(n)
        self.ends = np.vstack([random.integers(n, size=(n, 2)), np.arange(n).reshape(-1, 2)])
        self.ends = np.vstack([self.ends, self.ends[:3]])
        self.lengths = random.integers(0, 9, len(self.ends)) * 1.5
        self.one_way = random.random(len(self.ends)) < 0.4
        self.graph = nx.MultiDiGraph(crs=UTM)
        self.graph.add_nodes_from(
            (v, {"x": x, "y": y})
            for v, (x, y) in zip(self.ids.tolist(), self.xy.tolist(), strict=True)
        )
        self.table = pd.DataFrame(self.ids[self.ends], columns=["u", "v"])
        self.table["minutes"], self.table["oneway"] = self.lengths, self.one_way
        for u, v, minutes, one_way in self.table.itertuples(index=False):
            self.graph.add_edges_from([(u, v), (v, u)][: 2 - one_way], minutes=minutes)

    def distances(self, graph=None):
        found = dict(nx.shortest_path_length(graph or self.graph, weight="minutes"))
        return np.array([[found[u].get(v, np.inf) for v in self.ids] for u in self.ids])

    def network(self, kind, folder):
        if kind == "arrays":
            arcs = np.array([(u, v) for u, v, _ in self.graph.edges])
            lengths = [own for *_, own in self.graph.edges(data="minutes")]
            return skp_or.Network(
                arcs, lengths, True, coordinates=dict(zip(self.ids, self.xy, strict=True))
            )
        if kind == "graphml":  # OSMnx writes every attribute as text.
            graph = self.graph.copy()
            for *_, data in [*graph.nodes(data=True), *graph.edges(data=True)]:
                data.update({key: str(own) for key, own in data.items()})
            nx.write_graphml(graph, folder / "roads.graphml")
            return skp_or.Network(folder / "roads.graphml", "minutes")
        if kind == "lines":
            lines = shapely.linestrings(self.xy[self.ends])
            geopandas.GeoDataFrame(self.table, geometry=lines, crs=UTM).to_file(folder / "r.gpkg")
            return skp_or.Network(folder / "r.gpkg", "minutes")
        self.table.to_csv(folder / "roads.csv", index=False)
        places = pd.DataFrame({"node": self.ids, "x": self.xy[:, 0], "y": self.xy[:, 1]})
        places.to_csv(folder / "nodes.csv", index=False)
        if kind == "csv":
            return skp_or.Network(folder / "roads.csv", coordinates=folder / "nodes.csv")
        if kind == "frame":
            return skp_or.Network(self.table, coordinates=places.set_index("node"))
        return skp_or.Network(self.graph)


@pytest.mark.parametrize("kind", ["arrays", "graph", "graphml", "csv", "frame", "lines"])
def test_distances_agree_with_networkx(kind, tmp_path):
    for town in map(Town, range(5)):
        network, expected = town.network(kind, tmp_path), town.distances()
        assert network.unit == (None if kind == "arrays" else "min")
        for where in [town.xy + 0.5] + [town.ids] * (kind != "lines"):
            f = skp_or.LeastDistance.from_network(network, where, where[:5])
            assert f.distances.matrix == pytest.approx(expected[:, :5])
            f = skp_or.LeastDistance.from_network(network, where[:3], where, direction="from-site")
            assert f.distances.matrix == pytest.approx(expected.T[:3])
            near = skp_or.CoverageWithin.from_network(network, where, where, 6)
            assert [near([j]) for j in range(near.n)] == (expected <= 6).sum(axis=0).tolist()


def test_undirected_graphs_and_named_junctions():
    town, grid = Town(0), nx.grid_2d_graph(3, 4)
    graph = town.graph.to_undirected()
    f = skp_or.LeastDistance.from_network(skp_or.Network(graph), None, None)
    assert f.distances.matrix == pytest.approx(town.distances(graph))
    f = skp_or.LeastDistance.from_network(skp_or.Network(grid, 1), None, [(0, 0), (1, 1)])
    best = skp_or.smallest_radius(f, None, 1)
    assert (best.labels, best.radius) == ([(1, 1)], 3)


def test_lines_are_measured_and_meet_at_any_corner():
    lines = [[(0, 0), (300, 0), (600, 0)], [(300, 0), (300, 400)]]
    shapes = [shapely.linestrings(CORNER + own) for own in lines]
    roads = geopandas.GeoDataFrame(geometry=shapes, crs=UTM)
    ends = geopandas.GeoDataFrame(
        geometry=shapely.points(np.add(CORNER, [(0, 0), (300, 400)])), crs=UTM
    )
    for own, places in ((roads, ends.to_crs(4326)), (roads.to_crs(3857), ends)):
        f = skp_or.LeastDistance.from_network(skp_or.Network(own), places, places)
        assert f.unit == "m" and f.distances.matrix[0, 1] == pytest.approx(700, rel=5e-3)


def test_no_place_is_moved_in_silence(caplog):
    xy = [(0, 0), (1, 0), (2, 0), (9, 9), (9, 8)]
    network = skp_or.Network([(0, 1), (1, 2), (3, 4)], 1, coordinates=xy)
    homes = [(0.0, 0.5), (2.0, -7.0), (9.0, 9.5)]
    f = skp_or.CoverageWithin.from_network(network, homes, [1], 5)
    assert f([0]) == 2 and f.snapping == {"longest_snap": 7, "too_far": 1, "on_islands": 1}
    assert "1 of 3 customers lie over 5" in caplog.text and "are on an island" in caplog.text
    assert skp_or.CoverageWithin.from_network(network, homes, [1], 5, max_snap=2)([0]) == 1
    with pytest.raises(skp_or.InputError, match="wrong CRS"):
        skp_or.CoverageWithin.from_network(network, homes, [(5e5, 5e6)], 5)


def test_a_checkpoint_knows_the_roads(tmp_path):
    def problem(lengths):
        network = skp_or.Network([(0, 1), (1, 2)], lengths, coordinates=np.eye(3, 2))
        return skp_or.Problem(skp_or.LeastDistance.from_network(network, None, None), None, 1)

    skp_or.solve(problem([1, 2]), checkpoint=tmp_path / "c")
    with pytest.raises(skp_or.InputError, match="another problem"):
        skp_or.solve(problem([2, 1]), checkpoint=tmp_path / "c")


def write_raster(path, values, crs=UTM, nodata=-9999):
    transform = rasterio.Affine(100, 0, CORNER[0], 0, -100, CORNER[1] + 1000)
    size = {"height": len(values), "width": len(values[0]), "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, nodata=nodata, **size
    ) as out:
        out.write(np.array(values, "float32"), 1)
    return path


def test_a_raster_keeps_its_people(tmp_path):
    path = write_raster(tmp_path / "p.tif", [[1, 3, -9999], [0, np.nan, 5], [2, 0, 0]])
    f = skp_or.read(path, "median")
    assert f.row_weights.tolist() == [1, 3, 5, 2] and f.unit == "m"
    assert (f.places.customers - CORNER).tolist() == [[50, 950], [150, 950], [250, 850], [50, 750]]
    merged = skp_or.read(path, "median", merge_cells=2)
    assert merged.row_weights.tolist() == [4, 5, 2]
    assert (merged.places.customers[0] - CORNER).tolist() == [125, 950]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("from,to,km\na,b,1\nb,c,2\nc,d,1\n")
    (tmp_path / "j.csv").write_text("junction,people\na,5\nc,1\nd,9\n")
    return lambda words: cli_runner().invoke(main, ["solve", "--budget=1", *words.split()])


def test_junctions_on_the_command_line(run):
    found = json.loads(run("e.csv --network e.csv --function center --json").stdout)
    assert found["radius"] == 3
    words = "j.csv --network e.csv --weight-column people --json --function"
    assert json.loads(run(f"{words} cov --radius 1000m").stdout)["value"] == 10
    assert json.loads(run(f"{words} median --directed --direction from-site").stdout)["labels"] == [
        "a"
    ]


def test_from_roads_and_a_raster_in_other_systems_to_a_map(run, tmp_path):
    (town := Town(1)).network("graphml", tmp_path)
    write_raster("p.tif", people := np.arange(100.0).reshape(10, 10))
    sites = geopandas.GeoDataFrame(geometry=shapely.points(town.xy[:4]), crs=UTM)
    sites.to_crs(4326).to_file("s.geojson")
    done = run(
        "p.tif --sites s.geojson --network roads.graphml --function cov --radius 6min "
        "--map m.svg --report r.json"
    )
    assert "the longest snap to a junction is" in done.stdout and (tmp_path / "m.svg").exists()
    cells = CORNER + [(50 + 100 * k, 950 - 100 * i) for i in range(10) for k in range(10)]
    covers = town.distances()[cdist(cells, town.xy).argmin(axis=1), :4] <= 6
    assert json.loads((tmp_path / "r.json").read_text())["value"] == max(people.ravel() @ covers)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,km\na,b,1\nb,c", "line 3"),
        ("from,to,name\na,b,High Street\n", "has no lengths"),
        ("from,to,km\na,b,-1\n", "line 2"),
        ("from,to,km\na,b,\n", "line 2"),
        ("from,to,km\n,b,1\n", "a junction is missing"),
        ("from,to,time,duration\na,b,1,2\n", "--length-column"),
        ("from,to,km,oneway\na,b,1,maybe\n", "no direction"),
        ("from,to,km,oneway\na,b,1,T\n", "a truth or a direction"),
        ("from,to,km\n", "no edges"),
        ("from,to,km\na,b,1\n", "'c' is no junction"),
        ('<?xml version="1.0"?>\n<graphml><graph><node id="a"/><no', "cut short"),
    ],
)
def test_a_bad_network_is_named(run, tmp_path, text, cause):
    (tmp_path / "e.csv").write_text(text)
    done = run("j.csv --network e.csv --function median")
    assert done.exit_code == 2 and cause in done.output


def test_a_list_of_no_junctions_is_refused(run, tmp_path):
    (tmp_path / "e.csv").write_text("from,to,km\na,b,1\n")
    (tmp_path / "none.csv").write_text("junction,people\n")
    assert "no data below the header" in run("none.csv --network e.csv --function median").output


def test_a_bad_raster_is_named(run, tmp_path):
    whole = write_raster(tmp_path / "p.tif", np.ones((90, 90))).read_bytes()
    assert "without coordinates" in run("p.tif --network e.csv --function median").output
    (tmp_path / "p.tif").write_bytes(whole[: len(whole) // 2])
    assert "cut short" in run("p.tif --function median").output
    write_raster(tmp_path / "p.tif", [[1, -99]])
    assert "no-data value" in run("p.tif --function median").output


@pytest.mark.parametrize(("count", "dimensions"), [(40, 1), (40, 3), (1100, 4), (1100, 20)])
def test_coordinates_of_any_dimension(count, dimensions):
    points = np.random.default_rng(0).random((count, dimensions))
    lengths, radius = cdist(points, points), 0.3 * dimensions**0.5
    found = skp_or.solve(
        skp_or.Problem(skp_or.LeastDistance.from_coordinates(points, points), None, 1)
    )
    assert found.total_distance == pytest.approx(lengths.sum(axis=0).min())
    near = skp_or.CoverageWithin.from_coordinates(points, points, radius)
    assert near([0, 7]) == (lengths[:, [0, 7]] <= radius).any(axis=1).sum()
    with pytest.raises(skp_or.InputError, match="same number of coordinates"):
        skp_or.LeastDistance.from_coordinates(points, np.zeros((2, dimensions + 1)))
