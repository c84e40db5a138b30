"""Declaring a PyMC model's data and parameters so that its compiled code can be reused."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from scipy.special import logit

from assess.biology.arrays import Floats, Tensor
from assess.inference.climb import Search
from assess.models.priors import Parameter, Prior

# Under about this share of its prior's median, a parameter that is sampled as a sum goes over to a log scale.
_KNEE = 0.2
# And so does a quotient, under about this value.
_QUOTIENT_KNEE = 0.5


class Builder:
    """For use inside a `pm.Model`. `start` collects where each free variable's chains begin."""

    def __init__(self) -> None:
        self.start: dict[str, Floats] = {}
        self._count = 0
        self._vectors: dict[str, tuple[list[str], Callable[[Mapping[str, float]], Floats]]] = {}

    def data(self, values: Tensor, name: str = "") -> Tensor:
        """Values that can change without compiling again; if they have a `name`, without building again."""
        self._count += 1
        array = np.array(values, dtype=float)
        return pm.Data(name or f"data_{self._count}", array, shape=array.shape)

    def parameters(self, parameters: Iterable[Parameter], start: Mapping[str, float] | None = None) -> "Values":
        """Those with one family and range share a vector, which keeps the graph small however many there are.

        Chains begin at each prior's median, or at the value in `start`.
        """
        alike: dict[tuple[str, float, float] | None, list[Parameter]] = defaultdict(list)
        for parameter in parameters:
            prior = parameter.prior
            alike[(prior._names[0], *parameter.bounds()) if isinstance(prior, Prior) else None].append(parameter)
        vectors = [
            self._free(members, *kind, start or {}) if kind else self.data([member.prior for member in members])
            for kind, members in alike.items()
        ]
        return Values([member.name for members in alike.values() for member in members], pt.concatenate(vectors))

    def _free(
        self, members: list[Parameter], family: str, lower: float, upper: float, start: Mapping[str, float]
    ) -> Tensor:
        name, transform = f"free_{len(self.start)}", None
        # The transform cuts the prior to its range; the constant that this drops does not matter.
        if math.isfinite(upper) or (math.isfinite(lower) and lower != 0):
            transform = transforms.Interval(*(end if math.isfinite(end) else None for end in (lower, upper)))
        elif lower == 0:
            transform = transforms.log

        def unconstrained(start: Mapping[str, float]) -> Floats:
            given = np.array([start.get(member.name, np.nan) for member in members])
            given = np.where((lower < given) & (given < upper), given, [member.quantile(0.5) for member in members])
            if math.isfinite(upper):
                return np.log(upper - given) if math.isinf(lower) else logit((given - lower) / (upper - lower))
            return given if math.isinf(lower) else np.log(given - lower)

        self._vectors[name] = [member.name for member in members], unconstrained
        self.start[name] = unconstrained(start)
        stated = [member.prior._arguments()[0] for member in members if isinstance(member.prior, Prior)]
        arguments = {key: self.data([own[key] for own in stated]) for key in stated[0]}
        return getattr(pm, family)(name, **arguments, shape=len(members), default_transform=transform)

    def search(self, starts: Iterable[Mapping[str, float]], held: Collection[str]) -> Search:
        """From `start` with each of these sets of parameters' values, leaving the `held` parameters as they are."""
        points = [self.start | {name: place(own) for name, (_, place) in self._vectors.items()} for own in starts]
        kept = {name: np.isin(names, list(held)).astype(float) for name, (names, _) in self._vectors.items()}
        return Search(points, {name: np.zeros(values.shape) for name, values in self.start.items()} | kept)

    def added_to(self, parameter: Parameter, other: Tensor, usual: float) -> Tensor:
        """A positive parameter with no upper bound, sampled as its sum with `other`, which starts near `usual`.

        For when the data know that sum, which would be a curved ridge between their logs.
        """
        assert isinstance(parameter.prior, Prior)
        middle = float(parameter.quantile(0.5))
        knee = self.data(_KNEE * middle)
        rest = self.latent(f"{parameter.name}_sum", np.array([1 + usual / middle]))[0] / _KNEE - other / knee
        value = knee * pt.softplus(rest)
        pm.Potential(f"{parameter.name}_prior", self.log_prior(parameter, value) - pt.softplus(-rest))
        return value

    def dividing(self, parameter: Parameter, other: Tensor, usual: float) -> Tensor:
        """A positive parameter with no upper bound, sampled as `other` divided by it, which starts near `usual`."""
        free = self.latent(f"{parameter.name}_quotient", np.array([usual / _QUOTIENT_KNEE]))[0]
        value = other / (_QUOTIENT_KNEE * pt.softplus(free))
        log_jacobian = pt.log(value / pt.softplus(free)) - pt.softplus(-free)
        pm.Potential(f"{parameter.name}_prior", self.log_prior(parameter, value) + log_jacobian)
        return value

    def log_prior(self, parameter: Parameter, value: Tensor) -> Tensor:
        """For one that is sampled on some other scale, which must keep it within its bounds."""
        assert isinstance(parameter.prior, Prior)
        arguments = {key: self.data(each) for key, each in parameter.prior._arguments()[0].items()}
        return pm.logp(getattr(pm, parameter.prior._names[0]).dist(**arguments), value)

    def latent(self, name: str, start: Floats) -> Tensor:
        """A vector whose density the model adds itself."""
        self.start[name] = start
        return pm.Flat(name, shape=start.shape)


class Values:
    """The parameters of a model, by name."""

    def __init__(self, names: list[str], vector: Tensor) -> None:
        self._positions = {name: position for position, name in enumerate(names)}
        self._vector = vector

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    def __getitem__(self, name: str) -> Tensor:
        return self._vector[self._positions[name]]

    def including(self, name: str, value: Tensor) -> "Values":
        return Values([*self._positions, name], pt.concatenate([self._vector, value[None]]))

    def stack(self, names: Sequence[str]) -> Tensor:
        return self._vector[np.array([self._positions[name] for name in names])]

    def record(self, dimensions: Mapping[str, str]) -> None:
        """Name each in the posterior. Every `NAME[label]` joins one variable, along `dimensions[NAME]`."""
        model, labels = pm.modelcontext(None), defaultdict(list)
        for name in self._positions:
            kind, bracket, label = name.partition("[")
            if bracket:
                labels[kind].append(label.removesuffix("]"))
            else:
                pm.Deterministic(name, self[name])
        for kind, own in labels.items():
            dimension = dimensions.get(kind, f"{kind}_of")
            if dimension not in model.coords:
                model.add_coord(dimension, own)
            pm.Deterministic(kind, self.stack([f"{kind}[{x}]" for x in model.coords[dimension]]), dims=dimension)
