"""Solves on a real Dask cluster of two worker processes."""

import json
import os
import signal

import numpy as np
import pytest

import skp_or
from skp_or.cli.main import main
from skp_or.parallel import cluster
from tests.skp_or.parallel.test_checkpoint import long_problem
from tests.skp_or.search.test_stops import assert_stopped
from tests.support import cli_runner, close, hard_problem, random_instance


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 14), ("dual-rs", 7)])
def test_the_optimum_is_the_same(client, tasks, algorithm, budget):
    result = skp_or.solve(long_problem(budget), algorithm, client=client)
    assert result.status == "optimal" and len(tasks) > 2
    assert close(result.value, skp_or.solve(long_problem(budget)).value)


def test_a_worker_is_killed_in_mid_solve(client, tasks):
    workers, killed = list(client.run(os.getpid).values()), []

    def kill_one(now):
        if len(tasks) > 5 and not killed:
            killed.append(os.kill(workers[0], signal.SIGKILL))

    result = skp_or.solve(long_problem(8), "dual-rs", client=client, progress=kill_one)
    assert killed and result.status == "optimal"
    assert close(result.value, skp_or.solve(long_problem(8)).value)
    client.wait_for_workers(2, timeout=120)


def test_a_lost_subtree_is_never_optimal(client, tasks, monkeypatch):
    monkeypatch.setattr(cluster.RemoteProblem, "is_lost", lambda *_: True)
    result = skp_or.solve(long_problem(7), "dual-rs", time_limit=1, client=client)
    assert result.status == "time_limit"
    assert result.bound >= skp_or.solve(long_problem(7)).value


def test_limits_and_a_checkpoint(client, tasks, tmp_path):
    problem, path = hard_problem(), tmp_path / "search.json"
    assert_stopped(problem, skp_or.solve(problem, time_limit=0.5, client=client), "time_limit")
    stopped = skp_or.solve(
        long_problem(7), "dual-rs", node_limit=3000, client=client, checkpoint=path
    )
    assert (stopped.status, stopped.nodes) == ("node_limit", 3000)
    assert close(
        skp_or.solve(long_problem(7), checkpoint=path).value, skp_or.solve(long_problem(7)).value
    )


def test_sweep_and_compare(client):
    problem = random_instance("inf", 1, n=14, rows=30, plain=True).problem()
    here, there = (skp_or.sweep(problem, range(1, 9), client=c) for c in (None, client))
    assert [r.value for r in there] == pytest.approx([r.value for r in here])
    rows = skp_or.compare(problem, ["auto", "dual-rs"], [2, 3], client=client).rows
    assert sorted(row["value"] for row in rows) == pytest.approx(
        [here[k].value for k in (1, 1, 2, 2)]
    )


def test_the_scheduler_option(client, tmp_path):
    np.savetxt(tmp_path / "data.csv", np.eye(3) / 2, delimiter=",")
    arguments = [str(tmp_path / "data.csv"), "--function=inf", "--budgets=1:2", "--json"]
    outcome = cli_runner().invoke(
        main, ["sweep", *arguments, "--scheduler", client.scheduler.address]
    )
    assert [row["value"] for row in json.loads(outcome.stdout)] == [0.5, 1]


def test_charges_and_limits_go_with_the_problem(client, tasks):
    plain = long_problem(14)
    limits = [skp_or.Limit(np.arange(60) % 4 == k, 1 + k, 2 + k) for k in range(4)]
    problem = skp_or.Problem(plain.f, plain.costs, plain.budget, plain.costs / 20, limits)
    result = skp_or.solve(problem, client=client)
    assert result.status == "optimal" and len(tasks) > 2
    assert close(result.value, skp_or.solve(problem).value)
    spread, own = (skp_or.sweep(problem, [5, 10, 11], client=c) for c in (client, None))
    assert [r.status for r in spread] == ["infeasible", "optimal", "optimal"]
    assert [r.selection for r in spread] == [r.selection for r in own]
