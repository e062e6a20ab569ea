"""The examples, with the real SimPy, Ciw and Dask."""

import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster, as_completed
from scipy import special, stats

import autovariate as av

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def printed_numbers(name):
    output = subprocess.check_output([sys.executable, EXAMPLES / f"{name}.py"], text=True, timeout=300)
    return [float(line.split()[-1]) for line in output.splitlines()]


def test_mg1_queue_matches_pollaczek_khinchine():
    mean, square = (special.gamma(4 + k) * special.zeta(4 + k) / (np.pi**4 / 15) for k in (1, 2))
    wait = 0.15 * square / (2 * (1 - 0.15 * mean))
    simulated, formula = printed_numbers("mg1_queue")
    assert formula == pytest.approx(wait, abs=1e-3)
    assert simulated == pytest.approx(wait, rel=0.05)


def test_day_of_arrivals_follows_its_rate():
    hours, rng = np.arange(25), np.random.default_rng(1)
    peaks = 90 * 1.5 * stats.norm.cdf(hours, 10, 1.5) + 60 * 2 * stats.norm.cdf(hours, 19, 2)
    expected = 100 * np.diff(5 * hours + np.sqrt(2 * np.pi) * peaks)
    hourly_counts = example("day_of_arrivals")["hourly_counts"]
    observed = sum(hourly_counts(rng) for _ in range(100))
    assert stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), 24) > 1e-4


def test_ciw_replications_differ_and_a_seed_repeats():
    service_times = example("ciw_queue")["service_times"]
    first, second, again = service_times(1), service_times(2), service_times(1)
    assert first == again
    assert not set(np.round(first, 9)) & set(np.round(second, 9))
    assert stats.kstest(first, lambda x: 1 - (1 + 2 * x / 3) * np.exp(-2 * x)).pvalue > 1e-4


def test_dask_estimate_has_its_known_answer():
    assert printed_numbers("dask_monte_carlo") == pytest.approx([2.701178] * 2, abs=0.002)


def test_dask_values_survive_a_lost_worker_and_no_worker_derives():
    def slowly(block):
        time.sleep(0.1)
        return block

    def laws_built():
        from autovariate.laws.building import law_of
        from autovariate.methods.inversion.technique import _remembered

        return law_of.cache_info().misses + _remembered.cache_info().misses

    draws = av.sampler(av.derive(av.load("planck"))).to_dask((40, 5000), rng=3, chunks=(2, 2500))
    alone = draws.compute(scheduler="synchronous")
    assert np.unique(alone).size == alone.size
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        running = client.persist(draws.map_blocks(slowly, dtype=float))
        futures = client.futures_of(running)
        finished = next(as_completed(futures))
        [holder] = client.who_has([finished])[finished.key]
        assert not all(future.done() for future in futures)
        os.kill(client.run(os.getpid, workers=[holder])[holder], getattr(signal, "SIGKILL", signal.SIGTERM))
        assert np.array_equal(running.compute(), alone)
        assert set(client.run(laws_built).values()) == {0}
