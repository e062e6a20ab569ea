"""Antiderivatives and sums, by the rules that a person would try."""
