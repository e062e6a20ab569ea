"""Write literature.json: families from the lifetime, income and astrophysics literature, with mpmath quantiles.

    python tests/cases/make_literature.py

Nothing here uses autovariate. Each family has its density, as the library will be given it, and separately a
multiple of its CDF. Quadrature checks that the two agree, and bisection at 80 digits gives the quantiles.
"""

import json
import math
from pathlib import Path

import mpmath as mp
import sympy as sp

LOWER = (1e-12, 1e-6, 0.001, 0.1, 0.37, 0.5, 0.83, 0.999, 0.999999)
UPPER = (1e-6, 1e-12)
POSITIVE = ("0", "oo")

# name: (pdf, a multiple of the CDF, support, parameters, kind of inverse)
FAMILIES = {
    # Lifetimes
    "chen": (
        "lam*b*x**(b - 1)*exp(x**b + lam*(1 - exp(x**b)))",
        "1 - exp(lam*(1 - exp(x**b)))",
        POSITIVE, {"lam": 0.4, "b": 0.7}, "elementary",
    ),
    "nadarajah_haghighi": (
        "a*lam*(1 + lam*x)**(a - 1)*exp(1 - (1 + lam*x)**a)",
        "1 - exp(1 - (1 + lam*x)**a)",
        POSITIVE, {"a": 0.6, "lam": 1.7}, "elementary",
    ),
    "modified_weibull": (
        "a*(g + lam*x)*x**(g - 1)*exp(lam*x)*exp(-a*x**g*exp(lam*x))",
        "1 - exp(-a*x**g*exp(lam*x))",
        POSITIVE, {"a": 0.3, "g": 0.6, "lam": 0.25}, "special",
    ),
    "power_lindley": (
        "a*b**2/(b + 1)*(1 + x**a)*x**(a - 1)*exp(-b*x**a)",
        "1 - (1 + b*x**a/(b + 1))*exp(-b*x**a)",
        POSITIVE, {"a": 1.8, "b": 0.7}, "special",
    ),
    "inverse_lindley": (
        "t**2/(1 + t)*(1 + x)/x**3*exp(-t/x)",
        "(1 + t/((1 + t)*x))*exp(-t/x)",
        POSITIVE, {"t": 2.2}, "special",
    ),
    "exponential_poisson": (
        "lam*b/(1 - exp(-lam))*exp(-lam - b*x + lam*exp(-b*x))",
        "exp(lam) - exp(lam*exp(-b*x))",
        POSITIVE, {"lam": 2.5, "b": 0.8}, "elementary",
    ),
    "exponential_logarithmic": (
        "-b*(1 - p)*exp(-b*x)/(log(p)*(1 - (1 - p)*exp(-b*x)))",
        "1 - log(1 - (1 - p)*exp(-b*x))/log(p)",
        POSITIVE, {"p": 0.3, "b": 1.4}, "elementary",
    ),
    "kumaraswamy_weibull": (
        "a*b*c*lam**c*x**(c - 1)*exp(-(lam*x)**c)*(1 - exp(-(lam*x)**c))**(a - 1)"
        "*(1 - (1 - exp(-(lam*x)**c))**a)**(b - 1)",
        "1 - (1 - (1 - exp(-(lam*x)**c))**a)**b",
        POSITIVE, {"a": 1.6, "b": 2.4, "c": 1.3, "lam": 0.5}, "elementary",
    ),
    "beta_exponential": (
        "lam/beta(a, b)*exp(-b*lam*x)*(1 - exp(-lam*x))**(a - 1)",
        "I(a, b, 1 - exp(-lam*x))",
        POSITIVE, {"a": 2.7, "b": 1.4, "lam": 0.9}, "special",
    ),
    "generalised_linear_failure_rate": (
        "t*(a + b*x)*exp(-(a*x + b*x**2/2))*(1 - exp(-(a*x + b*x**2/2)))**(t - 1)",
        "(1 - exp(-(a*x + b*x**2/2)))**t",
        POSITIVE, {"a": 0.4, "b": 1.1, "t": 2.3}, "elementary",
    ),
    "burr_hatke": (
        "lam*exp(-lam*x)*(2 + lam*x)/(1 + lam*x)**2",
        "1 - exp(-lam*x)/(1 + lam*x)",
        POSITIVE, {"lam": 0.6}, "special",
    ),
    "odd_weibull": (
        "a*b/x*(x/t)**a*exp((x/t)**a)*(exp((x/t)**a) - 1)**(b - 1)/(1 + (exp((x/t)**a) - 1)**b)**2",
        "1 - 1/(1 + (exp((x/t)**a) - 1)**b)",
        POSITIVE, {"a": 1.4, "b": 0.8, "t": 3.0}, "elementary",
    ),
    # Incomes and losses
    "generalised_beta_2": (
        "a*x**(a*p - 1)/(b**(a*p)*beta(p, q)*(1 + (x/b)**a)**(p + q))",
        "I(p, q, 1/(1 + (b/x)**a))",
        POSITIVE, {"a": 2.6, "b": 40.0, "p": 0.7, "q": 1.3}, "special",
    ),
    "benini": (
        "exp(-a*log(x/s) - b*log(x/s)**2)*(a/x + 2*b*log(x/s)/x)",
        "1 - exp(-a*log(x/s) - b*log(x/s)**2)",
        ("s", "oo"), {"a": 1.2, "b": 0.5, "s": 3.0}, "elementary",
    ),
    "benktander_2": (
        "exp(a/b*(1 - x**b))*x**(b - 2)*(a*x**b - b + 1)",
        "1 - x**(b - 1)*exp(a/b*(1 - x**b))",
        ("1", "oo"), {"a": 1.5, "b": 0.6}, "special",
    ),
    "kappa_generalised": (
        "a/b*(x/b)**(a - 1)*(sqrt(1 + k**2*(x/b)**(2*a)) - k*(x/b)**a)**(1/k)/sqrt(1 + k**2*(x/b)**(2*a))",
        "1 - exp(-asinh(k*(x/b)**a)/k)",
        POSITIVE, {"a": 2.1, "b": 1.3, "k": 0.7}, "elementary",
    ),
    "champernowne": (
        "1/(x*(cosh(a*log(x/m)) + lam))",
        "atan((lam + (x/m)**a)/sqrt(1 - lam**2)) - atan(lam/sqrt(1 - lam**2))",
        POSITIVE, {"a": 2.2, "m": 5.0, "lam": 0.4}, "elementary",
    ),
    "stoppa": (
        "t*a*m**a*x**(-a - 1)*(1 - (x/m)**(-a))**(t - 1)",
        "(1 - (x/m)**(-a))**t",
        ("m", "oo"), {"a": 1.9, "m": 2.0, "t": 2.8}, "elementary",
    ),
    "tapered_pareto": (
        "(b/x + 1/t)*(a/x)**b*exp((a - x)/t)",
        "1 - (a/x)**b*exp((a - x)/t)",
        ("a", "oo"), {"a": 1.5, "b": 0.67, "t": 40.0}, "special",
    ),
    # Astrophysics
    "plummer_radius": (
        "3*x**2/a**3*(1 + x**2/a**2)**(-5/2)",
        "(1 + a**2/x**2)**(-3/2)",
        POSITIVE, {"a": 1.7}, "elementary",
    ),
    "dehnen_radius": (
        "(3 - g)*a*x**(2 - g)/(x + a)**(4 - g)",
        "(1 + a/x)**(g - 3)",
        POSITIVE, {"a": 2.0, "g": 1.4}, "elementary",
    ),
    "einasto_radius": (
        "x**2*exp(-2/a*((x/r)**a - 1))",
        "P(3/a, 2/a*(x/r)**a)",
        POSITIVE, {"a": 0.17, "r": 20.0}, "special",
    ),
    "maschberger_imf": (
        "(x/mu)**(-a)*(1 + (x/mu)**(1 - a))**(-b)",
        "(1 + (x/mu)**(1 - a))**(1 - b) - (1 + (lo/mu)**(1 - a))**(1 - b)",
        ("lo", "hi"), {"a": 2.3, "b": 1.4, "mu": 0.2, "lo": 0.01, "hi": 150.0}, "elementary",
    ),
    "rayleigh_scattering_angle": (
        "(1 + cos(x)**2)*sin(x)",
        "4/3 - cos(x) - cos(x)**3/3",
        ("0", "pi"), {}, "elementary",
    ),
    "isothermal_disc_height": (
        "sech(x/(2*h))**2/(4*h)",
        "1 + tanh(x/(2*h))",
        ("-oo", "oo"), {"h": 0.3}, "elementary",
    ),
}  # fmt: skip

SPECIAL = {
    "I": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
    "P": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
}


def function_of(text, params):
    names = {name: sp.Rational(str(value)) for name, value in params.items()}
    expr = sp.sympify(text, locals=names | {name: sp.Function(name) for name in SPECIAL})
    return sp.lambdify(sp.Symbol("x"), expr, [SPECIAL, "mpmath"])


def quantile(cdf, level, low, high):
    for _ in range(350):
        middle = (low + high) / 2
        low, high = (middle, high) if cdf(middle) < level else (low, middle)
    return low


def case_of(name, pdf_text, cdf_text, support, params, closed):
    pdf, area = function_of(pdf_text, params), function_of(cdf_text, params)
    low, high = (mp.mpf(function_of(end, params)(0)) for end in support)
    low = max(low, -1e4)
    if high == mp.inf:  # go out only until the CDF has settled, as a double exponential would overflow
        high = max(low, 0) + 10
        while abs(area(2 * high) / area(high) - 1) > 1e-40:
            high *= 2
    total = area(high)

    def cdf(x):
        return area(x) / total

    a, b, c = (quantile(cdf, level, low, high) for level in (0.2, 0.5, 0.9))
    mass = mp.quad(pdf, [a, b]) / (cdf(b) - cdf(a))
    assert abs(mp.quad(pdf, [b, c]) / mass - (cdf(c) - cdf(b))) < 1e-30, name

    def reference(p, level):
        x = quantile(cdf, level, low, high)
        tolerance = 1e-10 * min(level, 1 - level) * mass / pdf(x) + 4 * math.ulp(float(x))
        return [p, float(mp.chop(x, 1e-60)), float(f"{float(tolerance):.3g}")]

    return {
        "name": name,
        "form": "pdf",
        "formula": pdf_text,
        "support": list(support),
        "params": params,
        "closed": closed,
        "ppf": [reference(p, mp.mpf(p)) for p in LOWER],
        "isf": [reference(q, 1 - mp.mpf(q)) for q in UPPER],
    }


if __name__ == "__main__":
    mp.mp.dps = 80
    lines = ",\n".join(json.dumps(case_of(name, *family)) for name, family in FAMILIES.items())
    Path(__file__).with_name("literature.json").write_text(f"[\n{lines}\n]\n")
