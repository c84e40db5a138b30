"""Log densities on PyTensor arrays."""

import pymc as pm
import pytensor.tensor as pt

from assess.biology import recruitment as curves
from assess.biology.arrays import Tensor
from assess.models.base import BaseSpec
from assess.models.builder import Values


def normal(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    return pm.logp(pm.Normal.dist(mean, sd), value)


def ar1(deviation: Tensor, sd: Tensor, rho: Tensor) -> Tensor:
    """Of stationary AR(1) series about zero, along the first axis; `sd` is marginal."""
    later = normal(deviation[1:], rho * deviation[:-1], sd * pt.sqrt(1 - rho**2))
    return normal(deviation[0], 0, sd).sum() + later.sum()


def add_recruits(spec: BaseSpec, values: Values, log_recruits: Tensor, depletion: Tensor) -> None:
    """Recruits scatter about the curve, at their parents' spawning output over its unfished level."""
    sd, curve = values["recruitment_sd"], spec.recruitment
    centre = pt.log(values["unfished_recruitment"]) + curves.mean_anomaly(sd, spec.bias_correction)
    if curve != "constant":
        if "steepness" in values:
            compensation = pm.Deterministic(
                "compensation", curves.compensation_from_steepness(curve, values["steepness"])
            )
        else:
            compensation = values["compensation"]
            pm.Deterministic("steepness", curves.steepness_from_compensation(curve, compensation))
        centre += pt.log(depletion) + curves.log_relative_survival(curve, depletion, compensation, pt)
    deviation = log_recruits - centre
    density = ar1(deviation, sd, values["autocorrelation"]) if spec.autocorrelated else normal(deviation, 0, sd)
    pm.Potential("recruitment", density)
