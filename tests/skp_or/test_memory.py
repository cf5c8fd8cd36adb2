import resource

import numpy as np
import pytest

import skp_or
from skp_or import memory


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/pod/box", "pod/memory.max"), ("4:memory:/docker/1f", "memory/memory.limit_in_bytes")],
)
def test_a_container_s_limit_counts(tmp_path, monkeypatch, line, file):
    (tmp_path / "cgroup").write_text(f"7:cpu,cpuacct:/other\n{line}\n")
    (tmp_path / "pod" / "box").mkdir(parents=True)
    (tmp_path / "pod" / "box" / "memory.max").write_text("max\n")
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("123000000\n")
    monkeypatch.setattr(memory, "_OWN", tmp_path)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.memory_limit() == 123_000_000


@pytest.mark.parametrize("algorithm", ["auto", "dual-rs"])
def test_the_process_s_limit_refuses_what_the_machine_could_hold(monkeypatch, algorithm):
    points = np.random.default_rng(0).random((20_000, 2))
    problem = skp_or.Problem(skp_or.LeastDistance.from_coordinates(points, points[:1000]), None, 10)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (200_000_000,) * 2)
    with pytest.raises(skp_or.InputError, match=r"do not fit in the 0\.2 GB"):
        skp_or.solve(problem, algorithm)
