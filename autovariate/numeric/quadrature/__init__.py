"""Integrals and sums that keep their relative accuracy in both tails."""
