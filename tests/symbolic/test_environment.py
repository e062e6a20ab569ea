"""The symbolic search in programs that are set up unlike ours."""

import math
import operator
import os
import sys
import threading
from pathlib import Path

import mpmath
import pytest
import sympy as sp

import autovariate as av
from autovariate.symbolic import launching, worker
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.symbols import R

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses a shell script")


@pytest.fixture
def spawning(monkeypatch):
    """No worker is at hand, and none may be forked, as in a program with threads."""
    monkeypatch.setattr(worker, "_may_fork", lambda: False)
    monkeypatch.setattr(worker, "_hangs_at_start", threading.Event())
    worker._stop_all()
    yield
    worker._stop_all()


def program(path, body):
    """A script that notes each start in a file beside it."""
    path.write_text(f'#!/bin/sh\necho >> "$0.started"\n{body}\n')
    path.chmod(0o755)
    return str(path)


def assert_right_without_a_worker(shape):
    pareto = av.Distribution(pdf=f"(1 + k*x)^(-{shape}/k - 1)", support=(0, "oo"), params={"k": 0})
    assert av.derive(pareto).inverse is None
    assert av.sampler(pareto).ppf(0.5) == pytest.approx(math.log(2) / shape, rel=1e-10)


def test_what_python_prints_as_it_starts_is_skipped(spawning, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "print('more than a pipe holds' * 10**4, flush=True)\n"
        "print('a warning' * 10**4, file=sys.stderr)\n"
        "os.write(1, bytes(range(256)))\n"
        "print('left in the buffer', end='')\n"
        "os.environ['CUSTOMISED'] = 'yes'\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert worker.run(os.getenv, ("CUSTOMISED",), 60) == "yes"
    assert worker.run(print, ("and later" * 10**4,), 60) is None
    assert worker.run(operator.add, (1, 2), 60) == 3


def test_the_worker_has_our_modules_whatever_became_of_the_path(spawning, monkeypatch, tmp_path):
    for name in ("sympy", "autovariate", "json", "queue"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    (plugins := tmp_path / "plugins").mkdir()
    (plugins / "added_and_removed.py").write_text("def answer():\n    return 42\n")
    with monkeypatch.context() as briefly:
        briefly.syspath_prepend(plugins)
        import added_and_removed
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), Path("not text"), None, *sys.path])
    assert worker.run(added_and_removed.answer, (), 60) == 42


@posix_only
@pytest.mark.parametrize("name", [None, "", "host"])
def test_a_host_program_is_never_taken_for_python(spawning, monkeypatch, tmp_path, name):
    monkeypatch.setattr(sys, "executable", name and program(tmp_path / name, "exit"))
    assert Path(launching.command()[0]).name.startswith("python")
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    with pytest.raises(worker.NoWorker, match="no Python interpreter"):
        worker.run(abs, (-1,), 60)
    assert not list(tmp_path.glob("*.started"))


@posix_only
def test_a_frozen_program_is_not_run_again(spawning, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", program(tmp_path / "python", "exit"))
    assert_right_without_a_worker(3)
    assert not list(tmp_path.glob("*.started"))


@posix_only
def test_a_python_that_fails_as_it_starts_is_done_without(spawning, monkeypatch, tmp_path):
    monkeypatch.setattr(launching, "_interpreter", lambda: program(tmp_path / "python", "echo broken; exit 1"))
    assert_right_without_a_worker(5)


@posix_only
@pytest.mark.parametrize("body", ["exec sleep 60", "exec yes"])
def test_a_python_that_hangs_as_it_starts_is_waited_for_once(spawning, monkeypatch, tmp_path, body):
    monkeypatch.setattr(worker, "_START_SECONDS", 0.1)
    monkeypatch.setattr(launching, "_interpreter", lambda: program(tmp_path / "python", body))
    for message in ("did not start", "hangs"):
        with pytest.raises(worker.NoWorker, match=message):
            worker.run(abs, (-1,), 60)


def test_a_sum_in_one_unknown_is_factored():
    """With python-flint installed, SymPy gives polynomials in one generator another class, with fewer methods."""
    found = find_closed_form(av.Distribution(pdf="1/(1 + x)^2", support=(0, "oo")), 60)
    assert found.inverse.subs(R, sp.Rational(3, 4)) == 3


def test_the_search_and_the_quadrature_leave_mpmath_alone(monkeypatch):
    dist = av.Distribution(pdf="x^(a - 1) exp(-x)", support=(0, "oo"), params={"a": 2.625})
    worker.run(abs, (-1,), 60)  # forked before the watch is set
    changed, context = [], type(mpmath.mp)
    for name in ("prec", "dps"):
        real = getattr(context, name)
        watched = real.setter(lambda ctx, n, real=real: (changed.append(ctx is mpmath.mp), real.fset(ctx, n)))
        monkeypatch.setattr(context, name, watched)
    assert av.derive(dist).inverse is not None
    assert av.sampler(dist, method="numeric").ppf(1e-200) > 0
    assert not any(changed)
