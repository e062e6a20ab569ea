"""The search for a closed-form inverse, under a time limit that really stops it."""

import time
from contextlib import suppress

from autovariate.formula.functions.calculus import beyond_algebra
from autovariate.model.distribution import Distribution
from autovariate.symbolic import worker
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.derivation import derive, failure
from autovariate.symbolic.parameters import in_the_limit, vanishing_divisors
from autovariate.symbolic.transport import in_a_thread

# SymPy's general integrate and solve nearly always answer within this time or not at all.
_SYMPY_SECONDS = 1.5


def limiting_distribution(dist: Distribution, timeout: float) -> Distribution:
    """For the numerics, which cannot evaluate (1 + k x)**(-1/k) at k = 0: its limit. Otherwise `dist` itself."""
    if vanishing_divisors(dist):
        with suppress(TimeoutError, NoRule):
            try:
                return worker.run(in_the_limit, (dist,), timeout)
            except worker.NoWorker:  # unlike a closed form, this has no numerical substitute
                return in_a_thread(lambda: in_the_limit(dist), timeout)
    return dist


def find_closed_form(dist: Distribution, timeout: float) -> ClosedForm:
    """As much of the CDF and its inverse as can be found and verified in `timeout` seconds."""
    if reason := beyond_algebra(dist.formula):
        return failure(reason)
    deadline = time.monotonic() + timeout
    try:
        found, hopeful = worker.run(derive, (dist, False), timeout)
    except worker.WorkerLost as error:
        return failure(f"The symbolic search was abandoned. {error}")
    except TimeoutError:
        return failure(f"The symbolic search did not finish in {timeout:g} s.")
    except Exception as error:  # SymPy fails in many ways, and another method can still serve
        return failure(f"The symbolic search met an error ({type(error).__name__}).")
    if not hopeful:
        return found
    try:
        again = worker.run(derive, (dist, True), min(_SYMPY_SECONDS, deadline - time.monotonic()))[0]
    except Exception:
        return found
    return again if again.inverse is not None or (found.cdf is None and again.cdf is not None) else found
