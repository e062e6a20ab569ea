"""Curves known only by their values: tabulated points, Python functions and characteristic functions."""
