"""Conditional inversion: each variable of a joint density in turn, given the ones before it."""
