"""C headers and Numba functions, compiled and run, against tails worked out in mpmath."""

import shutil
import subprocess

import mpmath as mp
import numba
import numpy as np
import pytest
from contract import BODY, DEEP, assert_quantile
from typer.testing import CliRunner

import autovariate as av
from autovariate.cli.commands import app
from autovariate.errors import NotApplicable
from autovariate.exports.c_expressions import c_expression

needs_gcc = pytest.mark.skipif(not (shutil.which("gcc") and shutil.which("g++")), reason="gcc or g++ is missing")
POSITIVE, LINE, D = (0, np.inf), (-np.inf, np.inf), av.Distribution
HOSTILE = "*/ #error /* ??/\n#error \\\r\n??/ \x00\u202e é \\"
WEIBULL = D(pdf="x^(int - 1)*exp(-(x/NAN)^int)", support=POSITIVE, params={"int": 2, "NAN": 1}, note=HOSTILE)
ZIPF = D(pmf="x^-1.5", support=(1, np.inf))


def numeric(model):
    return av.sampler(av.derive(model, timeout=0))


def from_sf(sf):
    return lambda x: 1 - sf(x), sf


def from_cdf(cdf):
    return cdf, lambda x: 1 - cdf(x)


def poisson(x):
    return mp.gammainc(mp.floor(x) + 1, 4, mp.inf, regularized=True)


def zipf_sf(x):
    return mp.zeta(1.5, mp.floor(x) + 1) / mp.zeta(1.5)


# Each with its CDF and survival function. A name that starts with "formula" must be exported as one.
LAWS = {
    "formula_rebound": (
        lambda: av.sampler(WEIBULL, params={"int": 0.5, "NAN": 3}),
        (lambda x: -mp.expm1(-mp.sqrt(x / 3)), lambda x: mp.exp(-mp.sqrt(x / 3))),
    ),
    "formula_in_pieces": (
        lambda: av.sampler(D(pdf="exp(-abs(x))", name="ends in ??/", note="ends in \\")),
        (lambda x: mp.exp(x) / 2 if x < 0 else 1 - mp.exp(-x) / 2, lambda x: mp.exp(-x) / 2),
    ),
    "formula_of_counts": (
        lambda: av.sampler(D(pmf="(1 - 1e-9)^x", support=POSITIVE)),
        from_sf(lambda x: (1 - mp.mpf(10) ** -9) ** (mp.floor(x) + 1)),
    ),
    "zero_far_in_a_tail": (
        lambda: av.sampler(D(pdf="exp(-(x - 20)^2/2)", name=HOSTILE)),
        (lambda x: mp.ncdf(x - 20), lambda x: mp.ncdf(20 - x)),
    ),
    "overflowing": (
        lambda: numeric(D(pdf="(1 + abs(x))^-1.05")),
        (lambda x: (1 - x) ** -mp.mpf("0.05") / 2, lambda x: (1 + x) ** -mp.mpf("0.05") / 2),
    ),
    "pole": (
        lambda: numeric(D(pdf="abs(x)^(-2/3)", support=(-1, 8))),
        from_cdf(lambda x: (1 + mp.sign(x) * mp.cbrt(abs(x))) / 3),
    ),
    "survivors": (
        lambda: numeric(D(hazard="exp(-x)")),
        (lambda x: -mp.expm1(mp.expm1(-x)), lambda x: mp.exp(mp.expm1(-x))),
    ),
    "counts": (lambda: numeric(D(pmf="4^x/x!", support=POSITIVE)), from_cdf(poisson)),
    "heavy_counts_mixed": (
        lambda: numeric(av.mixture([av.table([0]), ZIPF])),
        from_sf(lambda x: zipf_sf(x) / 2),
    ),
    "atoms_and_a_gap": (
        lambda: numeric(av.mixture([av.table([0.5, 3]), D(pdf="x", support=(0, 1))])),
        from_cdf(lambda x: min(x, mp.mpf(1)) ** 2 / 2 + ((x >= 0.5) + (x >= 3)) / mp.mpf(4)),
    ),
    "table": (
        lambda: av.sampler(av.table([0.5, 2, 7.25], [7, 1, 2]), method="alias"),
        from_cdf(lambda x: mp.mpf(7 + (x >= 2)) / 10),
    ),
    "histogram": (
        lambda: av.sampler(av.histogram([-3, -2, -1, 0], [1, 0, 2])),
        from_sf(lambda x: min(-x, 1) * 2 / mp.mpf(3) + max(-2 - x, 0) / mp.mpf(3)),
    ),
    "curve": (
        lambda: av.sampler(av.curve(np.arange(41), pdf=np.arange(41) % 2)),
        from_cdf(lambda x: (mp.floor(x) + (mp.frac(x) ** 2 if x % 2 < 1 else 1 - (1 - mp.frac(x)) ** 2)) / 40),
    ),
    "rejection": (
        lambda: av.sampler(D(pdf="x^2*exp(-x)", support=POSITIVE), proposal="efficient"),
        (lambda x: mp.gammainc(3, 0, x) / 2, lambda x: mp.gammainc(3, x) / 2),
    ),
}
_RANDOM = np.random.default_rng(3)
P = np.array([*BODY, 2.0**-10, 1 / 3 - 1e-7, *_RANDOM.random(15) / 2, *2 ** _RANDOM.uniform(-52, -1, 15)])
U = np.concatenate([DEEP, 10 ** _RANDOM.uniform(-300, -16, 6), P, 1 - P])
ENDS = np.array([0, 1, -1e-300, 1.5, np.nan])
TIES = np.array([0.1, 0.5, 0.7, 0.8, 0.999])


def assert_serves(name, sampler, x):
    """`x` holds the quantiles of U, ENDS and TIES."""
    cdf, sf = LAWS[name][1]
    x, ends, ties = np.split(x, [U.size, U.size + ENDS.size])
    whole = sampler.sample(1, 0).dtype == np.int64
    with mp.workdps(40):
        for u, value in zip(U, x, strict=True):
            assert not whole or value == np.round(value)
            value = np.int64(value) if whole and abs(value) < 2**52 else value
            with mp.workdps(340 if u < 1e-20 and not whole else 40):
                assert_quantile(value, min(u, 1 - u), sf if u > 0.5 else cdf, sampler.support, u > 0.5)
    assert np.array_equal(ends, [*sampler.ppf(ENDS[:2]), np.nan, np.nan, np.nan], equal_nan=True)
    on_atoms = sampler.ppf(TIES) == sampler.ppf(TIES - 1e-6)
    assert np.array_equal(ties[on_atoms], sampler.ppf(TIES)[on_atoms])


def run_c(folder, compiler, headers):
    """Each header's quantiles. It is included twice, and in two files of one program."""
    includes = "".join(f'#include "{name}.h"\n' for name in headers) * 2
    for name, text in headers.items():
        (folder / f"{name}.h").write_text(text, encoding="utf-8")
    calls = "".join(f"x = {name}_ppf(u); fwrite(&x, 8, 1, stdout);\n" for name in headers)
    main = f"int main(void) {{ double u, x; while (fread(&u, 8, 1, stdin)) {{ {calls} }} return 0; }}\n"
    (folder / "main.c").write_text(f"{includes}#include <stdio.h>\n{main}")
    (folder / "other.c").write_text(includes)
    strict = f"{compiler} -Wall -Wextra -Werror -pedantic main.c other.c -o main -lm"
    built = subprocess.run(strict.split(), cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[:3000]
    given = np.concatenate([U, ENDS, TIES]).tobytes()
    output = subprocess.run([folder / "main"], input=given, capture_output=True, check=True).stdout
    return dict(zip(headers, np.frombuffer(output).reshape(-1, len(headers)).T, strict=True))


@needs_gcc
def test_headers_compile_cleanly_and_meet_the_contract(tmp_path):
    samplers = {name: make() for name, (make, _) in LAWS.items()}
    headers = {name: av.export(sampler, language="c", name=name) for name, sampler in samplers.items()}
    assert all(("starts[]" in text) != name.startswith("formula") for name, text in headers.items())
    in_c, in_cpp = (
        run_c(tmp_path, compiler, headers) for compiler in ("gcc -std=c99", "g++ -std=c++11 -O2 -ffp-contract=off")
    )
    for name, sampler in samplers.items():
        assert np.array_equal(in_c[name], in_cpp[name], equal_nan=True)
        assert_serves(name, sampler, in_c[name])


@needs_gcc
def test_labels_are_listed_in_a_comment(tmp_path):
    header = av.export(av.table(["heads", HOSTILE], [3, 1]), "c")
    assert "// 0 stands for 'heads'\n" in header
    assert run_c(tmp_path, "gcc -std=c99", {"law": header})["law"][: U.size].tolist() == (U > 0.75).tolist()


@pytest.mark.parametrize("name", ["formula_rebound", "overflowing", "heavy_counts_mixed"])
def test_numba_function_meets_the_contract_inside_a_compiled_loop(name):
    sampler = LAWS[name][0]()
    ppf = sampler.to_numba()

    @numba.njit
    def quantiles(u):
        for i in range(u.size):
            u[i] = ppf(u[i])

    quantiles(x := np.concatenate([U, ENDS, TIES]))
    assert_serves(name, sampler, x)
    if name == "overflowing":
        quantiles(x := np.random.default_rng(1).random(1000))
        assert np.allclose(x, sampler.sample(1000, 1), rtol=1e-8, atol=0)


@pytest.mark.parametrize(
    ("numpy", "c"),
    [
        ("1 / 2 - -u", "1.0 / 2.0 - -u"),
        ("--u / (a / b) - (a - b)", "-(-u) / (a / b) - (a - b)"),
        ("-u ** -2 * np.arctan2(np.abs(u), np.pi)", "-pow(u, -2.0) * atan2(fabs(u), 3.141592653589793)"),
        (
            "2 * np.where((u < a) & (u > b) | (u == a), 1, np.inf)",
            "2.0 * ((u < a && u > b) || u == a ? 1.0 : HUGE_VAL)",
        ),
    ],
)
def test_expressions_keep_their_order_and_divide_as_doubles(numpy, c):
    assert c_expression(numpy) == c


@pytest.mark.parametrize("numpy", ["special.erfinv(u)", "special.lambertw(u).real", "np.mod(u, 2)", "own(u)"])
def test_what_c_lacks_is_left_to_a_table(numpy):
    with pytest.raises(NotApplicable):
        c_expression(numpy)


def test_refusals_name_their_cause():
    for name in ("", "2x", "a b", "law\n", "é", None):
        with pytest.raises(av.AutovariateError, match="C identifier"):
            av.export(av.table([1, 2]), "c", name)
    with pytest.raises(av.AutovariateError, match="language must"):
        av.export(av.table([1, 2]), "fortran")
    with pytest.raises(av.AutovariateError, match="too many steps"):
        av.sampler(av.mixture([ZIPF, av.load("normal")])).to_numba()
    with pytest.raises(av.AutovariateError, match="to_numba"):
        av.sampler(WEIBULL, params={"NAN": [1, 2]}).to_numba()


def test_command_names_the_function_after_the_file(tmp_path):
    for file, name in (("law.h", "law"), ("2 waits.hpp", "law_2_waits")):
        assert CliRunner().invoke(app, ["export", "--data", "1,2,4", "-o", str(tmp_path / file)]).exit_code == 0
        assert f"double {name}_ppf(double u)" in (tmp_path / file).read_text()
