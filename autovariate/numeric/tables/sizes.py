"""Constants that the tables share with their compiled loops."""

BLOCK = 2**13  # draws at a time: the uniforms and the hot part of a table stay in cache
BRANCH = 8  # children of a cell that fails
