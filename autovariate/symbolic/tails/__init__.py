"""Rewriting an inverse so that it keeps its digits in floating point."""
