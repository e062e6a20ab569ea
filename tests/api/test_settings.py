"""The user's settings and a failing disk change no result."""

import os
import subprocess
import sys

import numba
import pytest

from autovariate.numeric.tables.kernels import kernel

STRICT = """
import sys, numpy as np, scipy.stats
np.seterr(all="raise")
import autovariate as av
pole = av.Distribution(pdf="x^(-0.99)", support=(0, "b"), params={"b": 1})
for model in (pole, av.table([0, 1, 2], [1e-310, 1, 1e10]), av.transform("min(y, 0.5)", y=pole)):
    s = av.sampler(model)
    s.sample(400_000, 1), s.sample(8, 1, antithetic=True), s.stream(1)(), s.replay([0.3, 0.1]), s.ppf(1e-9), s.var()
    s.to_scipy().mean(), av.export(s)
av.sampler(pole, params={"b": [1, 2]}).mean(), av.writeup(pole, "html"), av.arrivals("exp(-t)", 1000).sample(1)
assert np.geterr()["under"] == "raise"
"""


def test_strict_floating_point_and_numbas_own_switch():
    strict = [sys.executable, "-W", "error::RuntimeWarning", "-c", STRICT]
    done = subprocess.run(strict, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def doubled(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel(doubled)(1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert kernel(doubled)(3) == 6
    assert (again := kernel(doubled))(4) == 8 and again.stats.cache_hits


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "replace", full)
    assert kernel(doubled)(3) == 6
