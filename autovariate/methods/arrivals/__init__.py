"""Poisson processes whose rate varies: by thinning, and by inverting the cumulative rate."""
