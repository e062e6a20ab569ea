"""Interval arithmetic: bounds on a formula that hold over whole cells of x, rounding included."""
