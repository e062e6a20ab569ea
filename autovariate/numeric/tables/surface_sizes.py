"""Constants that the tables over a shape share with their compiled loops."""

BITS, OCTAVES = 3, 23  # 8 cells an octave of p = min(u, 1 - u); beyond them lies one draw in 8 million
TERMS = 8  # in u and in the shape
CELLS = OCTAVES << BITS  # on each side
PLAIN, FROM_LOW, FROM_HIGH, MISSING = range(4)  # a cell holds x, the log of its distance from an end, or nothing
MARGIN = 1e-9  # a count is left open if u is this near a level
GUIDES = 256
