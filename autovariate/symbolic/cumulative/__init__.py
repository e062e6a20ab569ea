"""From each form of formula to a CDF, piece by piece, with the working."""
