"""Telling which laws surely have no atoms, and so need no care over which side of a point its mass falls."""

from autovariate.laws.continuous import DensityLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.numeric.law import Law


def may_have_atoms(law: Law) -> bool:
    """A combined law says so itself, in `atomless`. A law from a CDF is a subclass of DensityLaw, and may jump."""
    return not (type(law) in (DensityLaw, HazardLaw) or getattr(law, "atomless", False))
