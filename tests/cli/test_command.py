"""The command line."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import autovariate as av
from autovariate.cli import main

COMMAND = [sys.executable, "-m", "autovariate"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["autovariate", *words])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run


def test_derive_reaches_the_textbook_triangular(run):
    code, out, _ = run("derive", "--pdf", "min(x, 2 - x)", "--support", "0", "2")
    assert code == 0
    assert all(formula in out for formula in ("√(2R)", "2 − √(2(1 − R))", "R ≤ 1/2"))


@pytest.mark.parametrize(("file", "mark"), [("a.md", "$$"), ("a.html", "<math"), ("a.tex", "\\documentclass")])
def test_derive_writes_the_format_of_the_suffix(run, tmp_path, file, mark):
    assert run("derive", "exponential", "-o", file)[0] == 0
    text = (tmp_path / file).read_text(encoding="utf-8")
    assert mark in text or (file == "a.md" and "```math" in text)


@pytest.mark.parametrize("source", ["normal", "logistic", "normal --param mu=-3"])
def test_derive_compares_all_methods(run, source):
    code, out, _ = run("derive", *source.split(), "--method", "all")
    assert code == 0
    assert all(method in out.lower() for method in ("inverse transform", "rejection"))


def test_sample_gives_the_same_numbers_in_every_format(run):
    source = ("sample", "--pdf", "exp(a*x)", "--support", "-oo", "-1", "--param", "a=2", "--seed", "1", "-n")
    expected = np.log(np.random.default_rng(1).random(1_100_000)) / 2 - 1
    run(*source, "1.1e6", "-o", "x.npy")
    run(*source, "50", "-o", "x.csv")
    assert np.allclose(np.load("x.npy"), expected, rtol=1e-10, atol=0)
    assert (
        np.loadtxt("x.csv").tolist()
        == list(map(float, run(*source, "50")[1].split()))
        == np.load("x.npy")[:50].tolist()
    )


def test_sample_replays_given_uniforms(run):
    out = run("sample", "--pdf", "exp(-x)", "--support", "0", "oo", "--uniforms", "0.1306,0.0422,0.6597")[1]
    assert list(map(float, out.split())) == pytest.approx([0.1400, 0.0431, 1.078], abs=1e-4)
    out = run("sample", "--pdf", "1", "--support", "0", "7", "--uniforms", "lcg:3,0,7,1", "-n", "6")[1]
    assert list(map(float, out.split())) == pytest.approx([3, 2, 6, 4, 5, 1])


def test_sample_from_data(run, tmp_path):
    (tmp_path / "d.csv").write_text("job;time\na;2,76\nb;1,83\nc;0,80\nd;1,45\ne;1,24\n")
    out = run("sample", "--data", "d.csv", "--column", "time", "--lower", "0", "--uniforms", "0.71")[1]
    assert float(out) == pytest.approx(1.659)


def test_check_reports_mass_errors_and_fit(run):
    code, out, _ = run("check", "--pdf", "x^3/(e^x - 1)", "--support", "0", "oo")
    assert code == 0
    assert all(part in out for part in (f"{np.pi**4 / 15:.11f}", "lower tail", "body", "upper tail", "p = ", "passed"))


@pytest.mark.parametrize("source", ["poisson", "geometric", "cauchy", "beta", "--pmf 1 --support 1 1e15"])
def test_check_passes_in_both_tails(run, source):
    assert run("check", *source.split())[1].split()[-1] == "passed"


def test_check_fails_a_sampler_that_is_wrong(run, monkeypatch):
    monkeypatch.setattr("autovariate.numeric.tables.quantile_table._ALLOWED", 1e10)
    code, out, _ = run("check", "--pdf", "min(x, 0.777)", "--support", "0", "3")
    assert (code, "FAILED" in out) == (1, True)


def test_version(run):
    assert run("--version")[:2] == (0, f"autovariate {av.__version__}\n")


def test_catalog_lists_every_entry(run):
    lines = run("catalog")[1].splitlines()
    assert len(lines) >= 60
    assert any(line.startswith("weibull") and av.load("weibull").note in line for line in lines)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sample --pdf 1/x --support 0 1 -o kept.csv", "diverges"),
        ("sample --pmf x^-1.01 --support 1 oo -n 1000 --seed 1 -o kept.csv", "64-bit"),
        ("sample weibul", "Did you mean 'weibull'"),
        ("sample", "Give one distribution"),
        ("sample weibull --support 0 1", "goes with"),
        ("sample weibull --param k", "NAME=VALUE"),
        ("sample weibull -n 2.5", "whole number"),
        ("sample weibull -o x.xlsx", "must end in"),
        ("sample weibull -o no/such/x.csv", "Cannot write"),
        ("sample weibull --uniforms 0.5,1.5", "[0, 1]"),
        ("sample --data kept.csv -o ./kept.csv", "cannot be the output too"),
        ("sample weibull --uniforms kept.csv -o kept.csv", "cannot be the output too"),
        ("derive missing.toml", "Cannot read"),
    ],
)
def test_error_is_one_message_and_loses_nothing(run, tmp_path, words, message):
    (tmp_path / "kept.csv").write_text("precious")
    code, out, err = run(*words.split())
    assert (code, out) == (1, "")
    assert message in err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.csv", "precious")]


@posix_only
def test_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*COMMAND, "sample", "normal", "-n", "1e9"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        job.stdout.readline()
        job.stdout.close()
        assert (job.stderr.read(), job.wait(60)) == (b"", 0)


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGHUP", "SIGTERM"])
def test_interrupt_keeps_the_old_file(tmp_path, stop):
    (tmp_path / "x.csv").write_text("precious")
    with subprocess.Popen(
        [*COMMAND, "sample", "normal", "-n", "1e9", "-o", "x.csv"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.Signals[stop], signal.SIG_DFL),
    ) as job:
        while job.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".*.part")):
            time.sleep(0.05)
        job.send_signal(signal.Signals[stop])
        assert job.wait(60) != 0
        assert b"Traceback" not in job.stderr.read()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.csv", "precious")]


@posix_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_short_write_is_an_error(tmp_path, unbuffered):
    import resource

    with (tmp_path / "out").open("wb") as file:
        done = subprocess.run(
            [*COMMAND, "sample", "normal", "-n", "100"],
            stdout=file,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        )
    assert (done.returncode, done.stderr) == (1, b"autovariate: Cannot write to standard output: File too large.\n")


def test_help_loads_no_heavy_library():
    script = "import sys, autovariate.cli.commands; print({'sympy', 'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
