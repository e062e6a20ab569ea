"""Many slices of a density of several variables, integrated at once."""
