"""What a new process pays: compiling, starting and memory."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import in_new_process, targets
from tests.support import published_file

FIELD = {
    "pmed36": 'field_data.pmed(data, "pmed36")',
    "coverage with 200 picks": "generators.coverage(1000, 1000, 200)",
}
SCRIPT = """
from pathlib import Path
import skp_or
from tests.benchmarks import field_data, generators
data = Path({data!r})
skp_or.solve({problem})
"""


def run(bench):
    def solve(function, name, budget, algorithm, cache):
        command = [Path(sys.executable).with_name("skp-or"), "solve", "--function", function]
        command += [published_file(bench.data, function, name), "--budget", budget]
        command += ["--costs", "normal", "--algorithm", algorithm]
        return in_new_process(command, NUMBA_CACHE_DIR=cache)

    rows = []
    for algorithm in ("auto", "dual-rs"):
        for function, name in [("loc", "L.20.5.1"), ("inf", "inf_20_5_1"), ("dom", "ca-AstroPh")]:
            with tempfile.TemporaryDirectory() as cache:
                first = solve(function, name, 10, algorithm, cache)[0]
                rows.append(
                    (f"{algorithm}, {name}: first run", f"{first:.1f} s", "20 s", first < 20)
                )
                if function == "dom":
                    peak = solve(function, name, 10, algorithm, cache)[1]
                    rows.append(
                        (f"{algorithm}, {name}: memory", f"{peak:.0f} MB", "500 MB", peak < 500)
                    )
                else:
                    later = sorted(
                        solve(function, name, 10, algorithm, cache)[0] for _ in range(3)
                    )[1]
                    rows.append(
                        (f"{algorithm}, {name}: later runs", f"{later:.2f} s", "1.5 s", later < 1.5)
                    )
    for name, problem in FIELD.items():
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", SCRIPT.format(data=str(bench.data), problem=problem)]
            first = in_new_process(command, NUMBA_CACHE_DIR=cache)[0]
        rows.append((f"auto, {name}: first run", f"{first:.1f} s", "20 s", first < 20))
    method = (
        "The whole of `skp-or solve` at budget 10, starting from an empty cache. The last two are "
        "scripts whose solves use every part of their search."
    )
    bench.write("startup", "Start-up time and memory", method, targets(*rows))
