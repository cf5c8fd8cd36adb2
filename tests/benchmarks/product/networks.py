"""Coverage on a large road network, and a large raster, each as a whole process from its files."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.harness import figure, in_new_process, targets

SIDE, SITES, PICKS = 448, 1500, 20
RADII = 2500, 4500  # Metres. Twenty sites cover about a fifth of the people, and over half.
RASTER = "import sys, skp_or; skp_or.read(sys.argv[1], 'cov', sites=sys.argv[2], radius=1000)"


def write_files(folder, seed=100):
    """A grid of roads 100 m apart with a tenth of them missing, towns on it, and a raster."""
    import pandas as pd
    import rasterio

    random, ids = np.random.default_rng(seed), np.arange(SIDE**2).reshape(SIDE, SIDE)
    ends = np.hstack(
        [[ids[:-1].ravel(), ids[1:].ravel()], [ids[:, :-1].ravel(), ids[:, 1:].ravel()]]
    )
    ends = ends[:, random.random(ends.shape[1]) < 0.9]
    metres = random.uniform(80, 160, ends.shape[1]).round(1)
    pd.DataFrame({"u": ends[0], "v": ends[1], "length_m": metres}).to_csv(
        folder / "roads.csv", index=False
    )
    used = np.unique(ends)
    xy, towns = np.column_stack(np.divmod(used, SIDE)), random.random((30, 2)) * SIDE
    people = sum(np.exp(-((xy - town) ** 2).sum(axis=1) / 900) for town in towns)
    people = random.poisson(1 + 20 * people)
    pd.DataFrame({"node": used, "people": people}).to_csv(folder / "homes.csv", index=False)
    pd.DataFrame({"node": random.choice(used, SITES, False)}).to_csv(
        folder / "sites.csv", index=False
    )
    places = random.uniform((0, 32), (1, 33), (SITES, 2))
    pd.DataFrame(places, columns=["lat", "lon"]).to_csv(folder / "plots.csv", index=False)
    where = {"crs": "EPSG:32636", "transform": rasterio.Affine(100, 0, 4e5, 0, -100, 1e5)}
    with rasterio.open(
        folder / "people.tif", "w", "GTiff", 1000, 1000, 1, dtype="float32", **where
    ) as out:
        out.write(random.lognormal(size=(1000, 1000)).astype("float32"), 1)


def coverage(folder, radius):
    command = [Path(sys.executable).with_name("skp-or"), "solve", folder / "homes.csv", "--json"]
    command += [
        "--sites",
        folder / "sites.csv",
        "--network",
        folder / "roads.csv",
        "--radius",
        radius,
    ]
    command += ["--function=cov", "--weight-column=people", "--budget", PICKS, "--time-limit=60"]
    seconds, peak, output = in_new_process(command)
    is_proved = json.loads(output)["status"] == "optimal"
    found = f"{'' if is_proved else 'over '}{figure(seconds)} s, {peak:,.0f} MB"
    return f"coverage within {radius:,} m", found, "10 s, 1 GB", seconds <= 10 and peak < 1000


def run(bench):
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name))
        coverage(folder, RADII[0])  # So that nothing is compiled.
        checks = [coverage(folder, radius) for radius in RADII]
        command = [sys.executable, "-c", RASTER, folder / "people.tif", folder / "plots.csv"]
        seconds = in_new_process(command)[0]
    bench.write(
        "networks",
        "Roads and rasters",
        "The roads are a grid of 200,000 junctions, 100 m apart, each of which is a customer. "
        f"There are {SITES:,} sites and {PICKS} picks. Each time is of a whole process, which "
        "reads CSV files and proves the optimum. The raster is read into a coverage function, with "
        "sites in another CRS.",
        targets(
            *checks, ("a raster of a million cells", f"{figure(seconds)} s", "5 s", seconds <= 5)
        ),
    )
