"""The closed forms of a joint density's inverses as stand-alone NumPy code."""

from collections.abc import Mapping, Sequence

import sympy as sp

from autovariate.exports.log_code import literal
from autovariate.exports.source import Source, block
from autovariate.symbolic.numpy_code import identifiers, numpy_code
from autovariate.symbolic.symbols import Q, R

ROWS_ENTRY = '''\
def sample(size=None, rng=None):
    """Draws, with one variable in each place of the last axis. `rng` is a seed or a NumPy generator."""
    shape = () if size is None else tuple(np.atleast_1d(size))
    draws = draw(int(np.prod(shape)), np.random.default_rng(rng))
    return draws.reshape(shape + draws.shape[1:])
'''


def rows_source(
    inverses: Mapping[sp.Symbol, Sequence[sp.Expr]], values: Mapping[sp.Symbol, float], name: str
) -> Source:
    """Each variable has one formula in R and the earlier variables, or one for each tail."""
    used = sorted(sp.Tuple(*(e for forms in inverses.values() for e in forms)).free_symbols & values.keys(), key=str)
    names = identifiers([*inverses, *used], reserved=("R", "Q", "uniforms", name)) | {R: "R", Q: "Q"}
    lines, codes = [f"{names[symbol]} = {literal(values[symbol])}" for symbol in used], []
    for index, (variable, forms) in enumerate(inverses.items()):
        codes += [numpy_code(form, names) for form in forms]
        lines.append(f"R = uniforms[..., {index}]")
        if len(forms) == 1:
            lines.append(f"{names[variable]} = {codes[-1].text}")
        else:
            lines.append("Q = 1 - R  # each tail has its own form, so that it keeps its digits")
            lines.append(f"{names[variable]} = np.where(R <= 0.5, {codes[-2].text}, {codes[-1].text})")
    lines.append(f"return np.stack([{', '.join(names[variable] for variable in inverses)}], axis=-1)")
    branches = any(len(forms) > 1 or forms[0].has(sp.Piecewise) for forms in inverses.values())
    head = '@np.errstate(all="ignore")  # a branch is also worked out where it is not used\n' * branches
    draws = f"return {name}_ppf(np.maximum(rng.random((n, {len(inverses)})), 2.0**-54))"
    parts = [block(f"def {name}(n, rng):", [draws]), head + block(f"def {name}_ppf(uniforms):", lines)]
    parts += dict.fromkeys(code.helpers.rstrip() for code in codes if code.helpers)
    return Source("\n\n\n".join(parts) + "\n", frozenset().union(*(code.imports for code in codes)))
