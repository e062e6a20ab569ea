"""The search for a closed-form inverse, under a time limit that really stops it."""

import time

from autovariate.model.distribution import Distribution
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.derivation import derive, failure

# SymPy's general integrate and solve nearly always answer within this time or not at all.
_SYMPY_SECONDS = 1.5


def find_closed_form(dist: Distribution, timeout: float) -> ClosedForm:
    """As much of the CDF and its inverse as can be found and verified in `timeout` seconds."""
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
