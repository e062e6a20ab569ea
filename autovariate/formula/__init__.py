"""Text to SymPy, and what is known of each function."""

from autovariate.formula.roots import guard_long_roots

guard_long_roots()
