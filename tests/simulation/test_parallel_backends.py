"""Test that simulations give the same results on threads, processes and a local Dask cluster."""

import contextlib
import sys
from types import SimpleNamespace

import joblib
import numpy as np
import psutil
import pytest

import mcmf
from mcmf.simulation.workers import run_chunks

pytestmark = pytest.mark.slow
TIME_LIMIT = 300  # in seconds. A test with a cluster usually takes about 20 s.


def results(workers=None):
    channel, receivers = mcmf.DiffusionChannel(), {"sum": (np.ones(6), 23)}
    times, options = mcmf.Sampling().times(channel).ravel(), {"seed": 1, "workers": workers}
    return (
        mcmf.simulate(channel.csi(3e4), receivers, 200_000, **options),
        mcmf.simulate_particles(channel, 3e4, receivers, 50_000, **options),
        mcmf.particle_counts(channel, 1e5, times, 10_000, **options).tobytes(),
    )


def run_script(path):
    """Run a script with a time limit, because a Dask cluster can hang. Return its exit status."""
    pytest.importorskip("distributed")
    script = psutil.Popen([sys.executable, path])
    try:
        return script.wait(TIME_LIMIT)
    except psutil.TimeoutExpired:
        for process in [*script.children(recursive=True), script]:
            with contextlib.suppress(psutil.Error):
                process.kill()
        pytest.fail(f"the Dask cluster did not finish within {TIME_LIMIT} s")


def test_threads_and_processes():
    expected = results(workers=1)
    assert results(workers=3) == expected
    with joblib.parallel_config(backend="loky"):
        assert results(workers=2) == expected


@pytest.mark.parametrize("name", ["ThreadingBackend", "get_active_backend"])
def test_a_joblib_without_one_of_its_private_names(name, monkeypatch):
    expected = results(workers=2)
    later = {key: value for key, value in vars(joblib.parallel).items() if key != name}
    monkeypatch.setitem(sys.modules, "joblib.parallel", SimpleNamespace(**later))
    assert results(workers=2) == expected


def test_a_long_run_in_threads_keeps_the_order_and_stops_at_an_error():
    def draws(workers):
        return list(run_chunks(lambda n, rng: (n, rng.random()), 299, 3, 1, workers, False))

    assert draws(2) == draws(1) and [n for n, _ in draws(2)] == [3] * 99 + [2]
    calls = []
    with pytest.raises(ZeroDivisionError):
        list(run_chunks(lambda n, rng: calls.append(n) or 1 / 0, 10**9, 1, 1, 2, False))
    assert len(calls) < 100


def test_a_dask_cluster():
    assert run_script(__file__) == 0  # This runs the block at the end of this file.


def test_the_example_in_the_manual(root, tmp_path):
    from quoted import code_block  # not at the top, because this file also runs without pytest

    code = code_block((root / "docs/particles.md").read_text("utf-8"), "distributed")
    (tmp_path / "example.py").write_text(code + "    assert counts.shape == (200_000, 2)\n")
    assert run_script(tmp_path / "example.py") == 0


if __name__ == "__main__":
    import distributed

    expected = results(workers=1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
        distributed.get_task_stream() as tasks,
    ):
        assert results() == expected
    assert len(tasks.data) >= 3
