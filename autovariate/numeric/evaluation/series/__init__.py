"""Sums and integrals inside a formula."""
