"""Classroom exercises: what a student types, and lines that the model solution has, worked out by hand."""

import shlex
from dataclasses import dataclass, field

import autovariate as av


@dataclass
class Exercise:
    typed: object  # the command's arguments, or a function that gives the subject
    shows: list[str]
    values: dict = field(default_factory=dict)  # at which working that is general is checked
    never: tuple[str, ...] = ()

    @property
    def arguments(self):
        return ["derive", *shlex.split(self.typed)]


BETA = "--pdf '30(x^2 - 2x^3 + x^4)' --support 0 1"
IN_A_BOX = ["c = 15/8", "U ≤ 16X²(1 − X)²", "1/c = 8/15", "reject"]
LIFETIME = av.Distribution(pdf="2e^(-2x)", support=(0, "oo"))

EXERCISES = {
    "quadratic": Exercise("--cdf 'F(x) = (x² + x)/2, 0 ≤ x ≤ 1'", ["X² + X − 2R = 0", "X = (√(1 + 8R) − 1)/2"]),
    "rising exponential": Exercise("--pdf 'f(x) = e^x/(e − 1)' --support 0 1", ["X = ln(1 + (e − 1)R)"]),
    "cube through zero": Exercise(
        "--pdf 3x^2/2 --support -1 1 --uniforms 0.3972", ["X = ∛(2R − 1)", "−0.5902"], never=("Piece",)
    ),
    "triangle": Exercise(
        "--pdf '(x-2)/2 if 2 <= x <= 3, (2 - x/3)/2 if 3 < x <= 6, 0 otherwise'",
        ["0 otherwise", "F(x) = 0 if x < 2 (x − 2)²/4 if 2 ≤ x < 3", "F(3) = 1/4", "6 − 2√(3(1 − R)) if R > 1/4"],
        never=("Piece 3",),
    ),
    "cosine": Exercise("--pdf '(1/2) cos x' --support -π/2 π/2", ["1 + sin(X) = 2R", "X = arcsin(2R − 1)"]),
    "unknown factor": Exercise("--pdf 'f(x) = c(1 - x)^2' --support 0 1", ["= c/3", "So c = 3", "1 − (1 − R)^(1/3)"]),
    "glued factor": Exercise("--pdf cx^2 --support 0 2", ["= 8c/3", "So c = 3/8", "X = 2R^(1/3)"]),
    "unknown in a CDF": Exercise(
        "--cdf 'k x^2' --support 0 2", ["F(2) = 4k", "So k = 1/4", "X = 2√R"], never=("fails",)
    ),
    "power": Exercise("--pdf 'θx^(θ-1)' --support 0 1 --where 'θ > 0'", ["f(x) = θx", "R^(1/θ)"], {"theta": 1.7}),
    "Rayleigh": Exercise(
        "--pdf '(x/σ²) exp(-x²/2σ²)' --support 0 ∞", ["u = t², so that du/dt = 2t", "σ√(−2 ln(1 − R))"], {"sigma": 2}
    ),
    "cubic hazard": Exercise("--hazard 'λ(t) = t^3'", ["H(t) = t⁴/4", "X = (−4 ln(1 − R))^(1/4)"]),
    "wear-out": Exercise(
        "--hazard 'Piecewise((0.2, t<2), (0.2+0.3(t-2), t>=2))' --var t",
        ["H(t) = 0.6 − 0.4t + 0.15t²", "−5 ln(1 − R) if R ≤ 1 − e^(−0.4)", "(4 + 2√(−5 − 15 ln(1 − R)))/3"],
    ),
    "truncated": Exercise("--pdf 'e^-x/(1 - e^-0.05)' --support 0 0.05", ["X = −ln(1 − (1 − e^(−0.05))R)"]),
    "largest of n": Exercise("--cdf '(1 - e^(-λx))^n' --support 0 ∞", ["−ln(1 − R^(1/n))/λ"], {"lambda": 2, "n": 3}),
    "largest of five": Exercise(
        lambda: av.order_statistic(LIFETIME, 5, 5), ["all 5 draws", "G(X) = R^(1/5)", "X = −ln(1 − R^(1/5))/2"]
    ),
    "atom": Exercise("--cdf '1 - 0.8e^(-0.5x)' --support 0 ∞", ["X = 0 if R ≤ 0.2 −2 ln(1.25(1 − R))", "e^(−0.5x)"]),
    "Erlang": Exercise("--pdf 'xe^(-x)' --support 0 ∞", ["F(x) = 1 − (1 + x) e^(−x)", "X = −ln(R₁R₂)"]),
    "broken power law": Exercise(
        "--pdf 'Piecewise((x^-0.3, x<0.08), (0.08*x^-1.3, x<0.5), (0.04*x^-2.3, True))' --support 0.01 oo",
        ["F(x) = 1.50176 − 0.529826/x^0.3", "0.04/x^2.3"],
    ),
    "box": Exercise(f"{BETA} --method rejection", [*IN_A_BOX, "normal density would accept 90.1%"]),
    "uniform proposal": Exercise(f"{BETA} --proposal 'U(0,1)'", IN_A_BOX),
    "gamma of shape 3/2": Exercise(
        "--pdf 'x^(1/2) e^(-x)/Γ(3/2)' --support 0 ∞ --proposal 'g(x) = (2/3)e^(-2x/3)'",
        ["c = 3√(3/(2πe)) ≈ 1.2573", "U ≤ √(2X/3) e^(1/2 − X/3)", "0.7953"],
    ),
    "best rate": Exercise(
        "--pdf '(1/2)x^2 e^(-x)' --support 0 ∞ --proposal 'λe^(-λx)'",
        ["c(λ) = 2 e⁻²/(λ(1 − λ)²)", "λ < 1", "λ = 1/3", "c = 27 e⁻²/2 ≈ 1.827", "0.5473"],
    ),
    "normal tail": Exercise(
        "--pdf 'e^(-x^2/2)' --support 2 ∞ --method rejection", ["λ = 1 + √2", "e^(−(1 + √2 − X)²/2)", "0.9336"]
    ),
    "gamma in general": Exercise(
        "--pdf 'x^(a-1) e^(-x)/Γ(a)' --support 0 ∞ --where 'a>1' --proposal 'e^(-x/a)/a'",
        ["c = a^a e^(1 − a)/Γ(a)", "X = −a ln(1 − R)"],
        {"a": 4},
    ),
    "gamma at a value": Exercise(
        "--pdf 'x^(a-1) e^(-x)/Γ(a)' --support 0 ∞ --param a=2.5 --proposal 'e^(-x/a)/a'",
        ["c = a^a e^(1 − a)/Γ(a)", "This needs a > 1", "c ≈ 1.6587"],
    ),
    "Erlang in general": Exercise(
        "--pdf 'λ^k x^(k-1) e^(-λx)/(k-1)!' --support 0 ∞ --method convolution",
        ["X = −ln(∏[i = 1 to k] Rᵢ)/λ"],
        {"k": 3, "lambda": 2},
    ),
    "normal": Exercise("'N(10, 4)'", ["X = 10 + 2 Φ⁻¹(R)", "Box–Muller"]),
    "ramp": Exercise(
        "--pdf '2x/3 for 0 ≤ x ≤ 1, 2/3 for 1 < x ≤ 2' --proposal 1/2", ["4x/3 if x ≤ 1", "c = 4/3", "U ≤ min(X, 1)"]
    ),
    "list by rejection": Exercise(
        "--pmf '0.11, 0.12, 0.09, 0.08, 0.12, 0.10, 0.09, 0.09, 0.10, 0.10' --support 1 10 --proposal 1/10",
        ["1 0.11 0.1 1.1", "c = 1.2", "U ≤ p(X)/0.12", "1/c = 5/6"],
    ),
    "odd powers": Exercise(
        "--cdf 'F(x) = (x + x^3 + x^5)/3' --support 0 1 --method composition",
        ["(1/3) F₁(x)", "F₃(x) = x⁵", "X = V^(1/3)", "X = V^(1/5)"],
        never=("∫",),
    ),
    "across pieces": Exercise(
        "--cdf 'Piecewise(((1 - e^(-2x) + 2x)/3, 0<x<1), ((3 - e^(-2x))/3, x>=1))' --support 0 ∞ --method composition",
        ["(2/3) F₁(x) + (1/3) F₂(x)", "F₁(x) = x for 0 ≤ x ≤ 1", "exponential, of rate 2"],
        never=("Lambert",),
    ),
    "two exponentials in general": Exercise(
        "--pdf 'p*λ*e^(-λx) + (1-p)*μ*e^(-μx)' --support 0 ∞ --where '0<p<1' --method composition",
        ["f(x) = p f₁(x) + (1 − p) f₂(x)", "If U ≤ p, generate V and take X = −ln(1 − V)/λ"],
        {"p": 0.2, "lambda": 3, "mu": 1},
    ),
    "with an Erlang part": Exercise(
        "--pdf '(1 + x) e^(-x)/2, x > 0' --method composition",
        ["X = −ln(R₁R₂)", "generate 2 more uniform numbers", "on average 2.5 uniform"],
    ),
    "Lindley's law in general": Exercise(
        "--pdf 'θ^2/(1+θ) (1 + x) e^(-θ x), x > 0' --method composition",
        ["f(x) = (θ/(θ + 1)) f₁(x) + (1/(θ + 1)) f₂(x)", "X = −ln(R₁R₂)/θ", "from 2 to 3 uniform"],
        {"theta": 1.5},
    ),
    "unknown factor, by rejection": Exercise(
        "--pdf 'c sin(x)^2, 0 ≤ x ≤ π' --method rejection", ["f(x) = c sin²(x)", "So c = 2/π", "M = 2", "U ≤ sin²(X)"]
    ),
    "telescoping": Exercise("--pmf 'P(X=j) = 1/(j(j+1))' --support 1 ∞", ["= 1/j − 1/(j + 1)", "X = ⌈R/(1 − R)⌉"]),
    "linear pmf": Exercise("--pmf 'p(x) = 2x/(k(k+1))' --support 1 k", ["⌈(√(1 + 4k(k + 1)R) − 1)/2⌉"], {"k": 6}),
    "squares, looked up": Exercise(
        "--pmf 'p(x) = c x^2, x = 1,2,3,4' --uniforms 0.2", ["So c = 1/30", "/180", "3 9/30 14/30"], never=("cubic",)
    ),
    "squares, from their CDF": Exercise(
        "--cdf 'x(x+1)(2x+1)/180, x = 1,2,3,4' --uniforms 0.24", ["3 9/30 14/30", "so X = 3"], never=("cubic",)
    ),
    "few values and a formula": Exercise("--pmf 'x/10, x = 1,2,3,4'", ["3 0.3 0.6", "X = ⌈(√(1 + 80R) − 1)/2⌉"]),
    "geometric": Exercise("--pmf '(1/4)(3/4)^(k-1), k = 1,2,...'", ["reverses the"]),
    "count called i": Exercise("--pmf 'e^-2 2^i/i!, i = 0,1,2,...'", ["p(i + 1)/p(i) = 2/(i + 1)"]),
    "constant of a broken power law": Exercise(
        "--pdf 'c x^-0.5 for 0.25 < x < 1, c x^-2.3 for x >= 1' ", ["So c = 13/23", "13/(23√x) if 0.25 ≤ x < 1"]
    ),
    "constant with no short form": Exercise(
        "--pdf 'c x^-0.3 for 0.01 < x < 0.08, 0.08 c x^-1.3 for x >= 0.08'", ["1.32301/x^0.3"], never=("2^0.",)
    ),
    "best rate with a surd": Exercise(
        "--pdf '(1/2)(1+x)e^(-x), x > 0' --method rejection", ["λ = (√5 − 1)/2", "U ≤ (3 − √5)(1 + X)"]
    ),
    "half an arcsine": Exercise("--pdf '2/(π sqrt(1-x^2)), 0<x<1'", ["2 arcsin(x)/π", "X = sin(πR/2)"]),
    "line below zero": Exercise("--cdf '1/2 + x/6 for -3<x≤0, 1/2 + x^2/32 for 0<x≤4'", ["X/6 = R − 1/2"]),
    "Lambert's W, or a mixture": Exercise("--pdf '(1+x)e^(-x)/2, x>0'", ["use composition", "X = −ln(R₁R₂)"]),
    "table": Exercise(
        "--pmf '{0: 0.2, 2: 0.4, 7: 0.3, 11: 0.1}' --uniforms 0.3972",
        ["7 0.3 0.9", "above F(0) = 0.2 but at most F(2) = 0.6, so X = 2"],
    ),
    "binomial": Exercise(
        "--pmf 'C(15,x) 0.4^x 0.6^(15-x)' --support 0 15 --uniforms 0.3972",
        ["p(0) = 0.6¹⁵", "p(i + 1)/p(i) = 2(15 − i)/(3(i + 1))", "4 0.1268 0.2173 5 0.1859 0.4032", "so X = 5"],
    ),
    "Poisson in general": Exercise("--pmf 'e^(-λ) λ^x/x!' --method inversion", ["= λ/(i + 1)"], {"lambda": 3}),
    "die": Exercise("--cdf 'floor(x)/6' --support 1 6", ["X = ⌈6R⌉"], never=("No closed form",)),
    "observations": Exercise(
        "--data 1.2,3.5,0.7,2.4,5.1,1.9 --lower 0 --uniforms 0.25,0.9",
        ["5 2.4 3.5 1/6 5/6 6.6", "X = 0.7 + 3(0.25 − 1/6) = 0.95", "4.14"],
    ),
    "thinning": Exercise(
        "--rate 'λ(t) = 3 + 4/(t+1)' --horizon 10", ["λ_max = 7", "3. If t > 10, stop", "30 + 4 ln(11)", "56.6%"]
    ),
    "constant rate": Exercise("--rate 7 --horizon 1", ["add E = −ln(1 − R)/7 to t"], never=("thinning", "λ_max")),
}
