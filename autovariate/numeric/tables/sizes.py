"""Constants that the tables share with their compiled loops."""

BLOCK = 2**13  # draws at a time: the uniforms and the hot part of a table stay in cache
BRANCH = 8  # children of a cell that fails
FEW = 4096  # draws; below this, lending a generator's state to a kernel costs more than it saves
