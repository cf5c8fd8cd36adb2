"""Reading a long table."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.harness import figure, in_new_process, targets

SCRIPT = """
import sys, time
from skp_or import read
began = time.perf_counter()
read(sys.argv[1], "loc")
print(time.perf_counter() - began)
"""


def run(bench):
    checks, random = [], np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (500_000, 5_000_000):
            with open(path := Path(folder, "long.csv"), "w") as file:
                file.write("candidate,customer,value\n")
                for i in range(rows // 50):
                    pairs = zip(
                        random.choice(2000, 50, replace=False).tolist(),
                        random.random(50).tolist(),
                        strict=True,
                    )
                    file.write(
                        "".join(f"site {j},tract {i:06},{value:.6f}\n" for j, value in pairs)
                    )
            _, peak, output = in_new_process([sys.executable, "-c", SCRIPT, path])
            limit = rows / 500_000
            checks.append(
                (
                    f"{rows:,} rows: time",
                    f"{figure(float(output))} s",
                    f"{limit:g} s",
                    float(output) < limit,
                )
            )
    checks.append((f"{rows:,} rows: the whole process", f"{peak:.0f} MB", "1,500 MB", peak < 1500))
    bench.write(
        "loading",
        "Reading a long table",
        "2,000 candidates, and 50 rows a customer.",
        targets(*checks),
    )
