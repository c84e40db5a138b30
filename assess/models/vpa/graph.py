"""The VPA's density in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.biology.arrays import Floats, Tensor
from assess.models.builder import Builder
from assess.models.vpa.catchability import Catchabilities
from assess.models.vpa.operation import LogAvailable
from assess.models.vpa.spec import DIMENSIONS, VPASpec


def build(spec: VPASpec, start: dict[str, float]) -> tuple[pm.Model, dict[str, Floats]]:
    """The model, and where its chains start. A peel's arrays are padded to those of all the data, to share its code."""
    whole = spec.whole or spec
    observed, priors = spec.observations.padded(len(whole.observations.series)), Catchabilities.of(spec)
    plan = [np.resize(own, full.shape) for own, full in zip(spec.plan, whole.plan, strict=True)]
    sds = [f"observation_sd[{name}]" for name in observed.series_names]
    explicit = [priors.names[position] for position in priors.explicit]
    with pm.Model(check_bounds=False) as model:
        builder = Builder()
        data = builder.data
        values = builder.parameters([spec.parameters[name] for name in (*spec.point_names, *sds, *explicit)], start)
        values.record(DIMENSIONS)
        point = pt.log(values.stack(spec.point_names))
        available, _ = LogAvailable()(point, *map(data, ([len(spec.catch)], *plan, *observed.sightings)))
        group, series = (data(positions).astype("int64") for positions in (observed.group, observed.series))

        mean = data(priors.mean)
        if explicit:
            mean = mean[priors.explicit].set(pt.log(values.stack(explicit)))
        residual = data(observed.log_values) - available - mean[group]
        variance = values.stack(sds)[series] ** 2 / data(observed.weight) + data(observed.known_variance)
        density = -0.5 * (pt.log(variance) + residual**2 / variance)
        if whole.observations.censored.any():
            censored = data(observed.censored)
            below = pm.logcdf(pm.Normal.dist(0, pt.sqrt(variance)), censored * residual)
            density += censored * (below - density)
        pm.Potential("indices", density.sum())

        def by_group(terms: Tensor) -> Tensor:
            return pt.zeros(len(priors.names))[group].inc(terms)

        # What integrating over each log catchability adds to the density at its prior mean.
        spread = data(priors.variance)
        shrinkage = 1 + spread * by_group(1 / variance)
        gain = spread * by_group(residual / variance) ** 2 / shrinkage - pt.log(shrinkage)
        pm.Potential("catchabilities", 0.5 * gain.sum())
    return model, builder.start
