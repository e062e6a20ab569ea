"""A formula's values: in doubles, in logarithms and in mpmath."""
