"""Acceptance-rejection.

Needs: a density or pmf, which need not be normalised or have a CDF that can be worked out.
Promises: exact draws, under an envelope proved by interval arithmetic wherever the formula allows. Elsewhere the
derivation says so, and the sampler checks the envelope as it draws.
Refuses: a proposal that cannot dominate, and a density that is negative or has no finite mass.
"""
