"""Techniques that build a draw from other draws, and those for tables and data."""
