"""Algebra on formulas, recorded as steps."""
