"""Tables that turn a uniform number into a draw, with their compiled loops."""
