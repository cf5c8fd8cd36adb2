"""What GIS tools write."""

import json
import shutil
import sys
import warnings

import geopandas as gpd
import numpy as np
import pytest

import skp_or
from skp_or.analysis import maps

# On a meridian, a tenth of a degree apart.
TOWNS = gpd.GeoDataFrame(
    {"name": ["a", "b", "c"], "pop": [1, 1, 5]},
    geometry=gpd.points_from_xy([9] * 3, [50, 50.1, 50.2]),
    crs=4326,
)
STEP = 11_120


def zipped(frame, path):
    (path.parent / "parts").mkdir()
    frame.to_file(path.parent / "parts" / "towns.shp")
    shutil.make_archive(str(path.with_suffix("")), "zip", path.parent / "parts")


SAVED = {
    "geojson": gpd.GeoDataFrame.to_file,
    "gpkg": gpd.GeoDataFrame.to_file,
    "shp": gpd.GeoDataFrame.to_file,
    "zip": zipped,
    "parquet": gpd.GeoDataFrame.to_parquet,
    "csv": lambda frame, path: frame.to_csv(path, index=False),
}


@pytest.mark.parametrize("kind", [*SAVED, "frame"])
@pytest.mark.parametrize("crs", [4326, 25832, 3857, "+proj=utm +zone=32 +datum=WGS84 +units=ft"])
def test_distances_are_metres_whatever_the_format_and_crs(tmp_path, kind, crs):
    frame, path, told = TOWNS.to_crs(crs), tmp_path / f"towns.{kind}", {}
    if kind == "csv":
        told = {"crs": str(crs)}
    elif kind == "geojson" and isinstance(crs, str):  # It can only name a CRS by its code.
        frame = TOWNS
    if kind != "frame":
        SAVED[kind](frame, path)
    f = skp_or.read(frame if kind == "frame" else path, "median", weight_column="pop", **told)
    assert (list(f.labels), f.unit) == (["a", "b", "c"], "m")
    assert -f([2]) == pytest.approx(3 * STEP, rel=2e-3)


def test_polygons_in_another_crs_than_the_sites():
    rings = TOWNS.to_crs(25832)
    rings["geometry"] = rings.buffer(300).difference(rings.buffer(200))
    f = skp_or.read(rings, "cov", sites=TOWNS, radius="0.31km")
    assert f(range(3)) == 3 and f.distances.lengths.min() > 190  # Inside the ring, not in its hole.


def test_a_layer_has_to_be_chosen(tmp_path):
    for layer, rows in (("all", 3), ("some", 2)):
        TOWNS[:rows].to_file(tmp_path / "towns.gpkg", layer=layer)
    with pytest.raises(skp_or.InputError, match="one of the layers all, some with --layer"):
        skp_or.read(tmp_path / "towns.gpkg", "median")
    assert skp_or.read(tmp_path / "towns.gpkg", "median", layer="some").n == 2


@pytest.mark.parametrize(
    ("kind", "module", "words"),
    [
        ("gpkg", "pyogrio", "a GeoPackage"),
        ("parquet", "pyarrow.parquet", "Parquet"),
        ("csv", "shapely", "WKT"),
    ],
)
def test_without_the_extra(tmp_path, monkeypatch, kind, module, words):
    SAVED[kind](TOWNS, path := tmp_path / f"towns.{kind}")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(skp_or.InputError, match=f"reading {words} needs .* the extra 'geo'"):
        skp_or.read(path, "median")


@pytest.mark.parametrize("kind", ["geojson", "gpkg", "parquet"])
def test_a_file_that_is_cut_short(tmp_path, kind):
    SAVED[kind](TOWNS, path := tmp_path / f"towns.{kind}")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(skp_or.InputError, match=f"towns.{kind}: "):
        skp_or.read(path, "median")


def test_a_result_as_geojson(tmp_path):
    f = skp_or.read(TOWNS.to_crs(25832), "cov", radius="1km", weight_column="pop")
    problem = skp_or.Problem(f, None, 1, already_open=["a"])
    skp_or.report(problem, skp_or.solve(problem)).write(path := tmp_path / "result.geojson")
    found = gpd.read_file(path)
    assert found.role.tolist() == ["open", "chosen", *["customer"] * 3]
    assert found.geometry.y.tolist() == pytest.approx([50, 50.2, 50, 50.1, 50.2])
    assert json.loads(path.read_text())["features"][3]["properties"]["candidate"] is None


def test_the_map_marks_open_sites_and_the_radius_and_keeps_labels_clear(tmp_path):
    places = np.random.default_rng(0).normal(size=(3000, 2))
    labels = ["\U00013000", *(f"Site number {k}" for k in range(1, 30))]
    f = skp_or.CoverageWithin.from_coordinates(places, places[:30], 0.4, labels=labels)
    problem = skp_or.Problem(f, None, 14, already_open=[labels[0]])
    report = skp_or.report(problem, skp_or.solve(problem, "greedy"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (figure := maps.service_map(report._service())).savefig(tmp_path / "map.png")
    [axes], keys = figure.axes, [text.get_text() for text in figure.legends[0].texts]
    assert {"already open", "chosen", "radius"} <= set(keys)
    sites = axes.transData.transform(places[report.summary["selection"]])
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    assert len(boxes) == 15 and not any(box.count_contains(sites) for box in boxes)


@pytest.mark.parametrize(
    ("kind", "x", "message"),
    [("feature", 8.0, "only 1 of its 2 features"), ("Feature", np.nan, "feature 1 has a coord")],
)
def test_no_feature_is_passed_over(tmp_path, kind, x, message):
    features = [
        {"type": own, "properties": {}, "geometry": {"type": "Point", "coordinates": [east, 50]}}
        for own, east in ((kind, x), ("Feature", 8.1))
    ]
    path = tmp_path / "places.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.read(path, "median")


def test_a_bad_first_geometry_is_named(tmp_path):
    (path := tmp_path / "places.csv").write_text("name,wkt\na,unknown\nb,POINT (8 50)\n")
    with pytest.raises(skp_or.InputError, match=r"line 2, column 2.*no well-known text"):
        skp_or.read(path, "median")
