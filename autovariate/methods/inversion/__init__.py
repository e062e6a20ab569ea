"""The inverse transform."""
