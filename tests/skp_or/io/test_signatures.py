"""A format is known by its content, and is read or else refused by name."""

import bz2
import io
import json
import pickle
import sqlite3
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import skp_or
from tests.skp_or.io.test_geo import STEP, TOWNS
from tests.skp_or.io.test_reading import read  # noqa: F401

# ruff: noqa: F811

TIMES = [[4.0, 1.5, 9.0], [2.0, 2.5, None], [8.0, 3.0, 0.5], [7.0, 1.0, 2.0]]
CSV = "a,b,c\n" + "".join(",".join(str(cell or "") for cell in row) + "\n" for row in TIMES)
PLACEMARKS = "".join(
    f"<Placemark><name>{name}</name><Point><coordinates>9,{50 + k / 10}</coordinates></Point>"
    "</Placemark>"
    for k, name in enumerate("abc")
)
KML = f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{PLACEMARKS}</Document></kml>'


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def saved(save, *arguments):
    save(content := io.BytesIO(), *arguments)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(TIMES),
        json.dumps(TIMES, indent=2).encode("utf-16"),
        json.dumps({"code": "Ok", "durations": TIMES, "sources": [{"location": [1, 2]}]}),
        json.dumps([dict(zip("abc", row, strict=True)) for row in TIMES]),
        zipped(times_csv=CSV),
    ],
)
def test_a_matrix_in_json_or_an_archive(read, content):
    f = read(content, "median")
    assert (f.n, len(f.customers), f([1]), f.service([2])) == (3, 4, -8, (1, 11.5))


def test_two_matrices_need_a_choice(read):
    content = json.dumps({"durations": TIMES, "distances": [[1, 2, 3]] * 4})
    assert read(content, "median", value_column="distances")([2]) == -12
    with pytest.raises(skp_or.InputError, match="--value-column durations or distances"):
        read(content, "median")


@pytest.mark.parametrize("content", [KML, zipped(doc_kml=KML, icon_png="x")])
def test_kml_and_kmz(read, content):
    f = read(content, "median")
    assert list(f.labels) == list("abc") and -f([1]) == pytest.approx(2 * STEP, rel=1e-3)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"II*\0\x08\0\0\0", "TIFF raster"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n", "ASCII raster"),
        ('<?xml version="1.0"?>\n<graphml><graph/></graphml>', "GraphML"),
        ('<?xml version="1.0"?>\n<osm version="0.6"/>', "OpenStreetMap"),
        ("<!DOCTYPE html>\n<html>1,2</html>", "HTML"),
        (b"\x03\x7c\x05\x11\x03\0\0\0a\0", "dBASE"),
        (saved(np.save, np.eye(3)), "NumPy array"),
        (pickle.dumps(TIMES), "pickle"),
        (bz2.compress(CSV.encode()), "archive other than zip"),
        (zipped(a_csv=CSV, b_csv=CSV), "holds a.csv, b.csv"),
        (zipped(a_csv=CSV)[:40], "damaged"),
        (json.dumps({"rows": [{"elements": [{"duration": 3}]}]}), "this JSON is not read"),
        (json.dumps(TIMES)[:-9], "begins as JSON does"),
        (str(np.array([[1.5, 2.5], [3.5, 4.5]])), "begins as JSON does"),
    ],
    ids=lambda own: "file" if isinstance(own, bytes) else None,  # An archive holds the time.
)
def test_another_format_is_refused_by_name(read, content, named):
    with pytest.raises(skp_or.InputError, match=named):
        read(content, "median")


@pytest.mark.parametrize("edges", ["left,top,right,bottom", "xmin,ymax,xmax,ymin"])
def test_a_grid_is_the_centres_of_its_cells(read, edges):
    cells = [f"{k + 1},{400 + 10 * k},90,{410 + 10 * k},80,{k},0,{k % 2},5" for k in range(4)]
    text = "\n".join([f"id,{edges},traffic,shops,parking,homes", *cells])
    f = read(text, "median", weight_column="homes")
    assert (list(f.labels), f([1])) == (list("1234"), -200)


@pytest.mark.parametrize("cost", ["Total_Seconds", "Total_Hours", "Total_TravelTime", "Total_Toll"])
def test_the_length_of_a_drawn_line_is_never_the_cost(read, cost):
    rows = [f"{i},{j},{j - 6},{i + j},{1000 - i}" for i in range(1, 4) for j in (7, 8)]
    header = f"OriginID,DestinationID,DestinationRank,{cost},Shape_Length"
    assert read("\n".join([header, *rows]), "median")([0]) == -27


@pytest.mark.parametrize(
    "text", ["from,to,cost\na,x,NULL\na,y,\nb,x,NULL\n", "id,a,b\nx,,\ny,NA,NA\n"]
)
def test_a_table_without_any_distance_is_refused(read, text):
    with pytest.raises(skp_or.InputError, match="no value at all"):
        read(text, "median")


@pytest.mark.parametrize("columns", [["name", "geom"], ["geom"]])
def test_the_semicolon_of_ewkt_is_no_delimiter(read, columns):
    points = [f"SRID=3857;{point.wkt}" for point in TOWNS.to_crs(3857).geometry]
    text = pd.DataFrame({"name": list("abc"), "geom": points})[columns].to_csv(index=False)
    assert -read(text, "median")([1]) == pytest.approx(2 * STEP, rel=1e-3)


def test_att_has_its_own_scale(read):
    text = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\n2 30 10\nEOF\n"
    assert read(text, "median")([0]) == pytest.approx(-10)


def test_a_geopackage_is_read_with_the_edits_in_its_log(tmp_path):
    TOWNS.to_file(path := tmp_path / "towns.gpkg", SPATIAL_INDEX="NO")
    editor = sqlite3.connect(path)
    editor.executescript("pragma journal_mode=wal; delete from towns where name = 'a';")
    assert list(skp_or.read(path, "median").labels) == ["b", "c"]
    editor.close()


def test_features_keep_their_own_ids(tmp_path, read):
    TOWNS[["pop", "geometry"]].to_file(path := tmp_path / "towns.gpkg")
    assert list(skp_or.read(path, "median").labels) == ["1", "2", "3"]
    features = json.loads(TOWNS[["pop", "geometry"]].to_json())
    for feature, number in zip(features["features"], (5, 7, 9), strict=True):
        feature["id"] = number
    assert list(read(json.dumps(features), "median").labels) == ["5", "7", "9"]


@pytest.mark.parametrize("index", [pd.Index([7, 12, 30], name="zone"), pd.RangeIndex(1, 4)])
def test_parquet_keeps_the_index_of_its_frame(read, index):
    frame = pd.DataFrame([[9.5, 20.5], [40.5, 8.5], [1.5, 2.5]], index, ["a", "b"])
    f = read(saved(frame.to_parquet), "median")
    assert (list(f.labels), list(f.customers)) == (["a", "b"], list(index))


def test_crs_overrides_only_what_geojson_cannot_have_meant(read):
    projected = gpd.GeoDataFrame(TOWNS.to_crs(25832).to_dict()).to_json()
    for text in (projected, TOWNS.to_json()):
        assert "crs" not in json.loads(text)
        assert -read(text, "median", crs="EPSG:25832")([1]) == pytest.approx(2 * STEP, rel=1e-3)


@pytest.mark.parametrize("layout", [None, "matrix"])
def test_a_matrix_beside_sites_that_have_coordinates(read, tmp_path, caplog, layout):
    (sites := tmp_path / "sites.csv").write_text("name,lat,lon\nc,50,9\nb,51,9\na,52,9\n")
    f = read(CSV, "median", sites=sites, layout=layout)
    assert (list(f.labels), f([1])) == (list("abc"), -8)
    assert "sites.csv: a table of sites; labels from name. Not used: lat, lon" in caplog.text
    with pytest.raises(skp_or.InputError, match="no columns are named x and y"):
        read(CSV.replace("a,b,c", "p,q,r"), "median", sites=sites)
