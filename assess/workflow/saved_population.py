"""A population as groups of a netCDF file, and back."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from assess.biology.production import ProductionCurve
from assess.stock.age_population import AgePopulation
from assess.stock.ensemble import Ensemble
from assess.stock.length_life import LengthLifeHistory
from assess.stock.length_population import LengthPopulation
from assess.stock.population import Population, Start
from assess.stock.production_population import ProductionPopulation
from assess.stock.recruitment import AveragedRecruitment, DerisoRecruitment, Recruitment
from assess.stock.schedules import Fleets, Schedules
from assess.stock.units import Units

Groups = dict[str, xr.Dataset]
# The parts that only some populations have, and their dimensions.
_OPTIONAL = {"next_recruits": "sample", "supposed_recruits": "year"}
_OF_SCHEDULES, _OF_FLEETS = ("sample", "year", "age"), ("sample", "fleet", "age")
_CURVES = {"averaged": AveragedRecruitment, "deriso": DerisoRecruitment}
_BY_LENGTH = {
    **dict.fromkeys(("first", "last"), ("sample", "age", "length")),
    "natural_mortality": ("sample_or_all", "year_or_future"),
    "recruit_lengths": ("sample", "cohort"),
}


def as_groups(population: Population) -> Groups:
    if isinstance(population, Ensemble):
        return _ensemble_as_groups(population)
    recruitment, start = population.recruitment, population.start
    settings: dict[str, Any] = {"units": asdict(population.units)}
    state = xr.Dataset(
        {
            "numbers": (_OF_SCHEDULES, population.numbers),
            "fishing_mortality": (("sample", "year"), population.fishing_mortality),
            **{k: (dim, getattr(population, k)) for k, dim in _OPTIONAL.items() if getattr(population, k) is not None},
        },
        coords={"year": population.years, "age": population.ages},
    )
    groups = {"population": state}
    if start:
        settings["start_year"], state["start"] = start.year, (("sample", "age"), start.numbers)
        if start.spawners is not None:
            state["start_spawners"] = ("sample", start.spawners)
    if recruitment:
        by_draw = recruitment.arrays()
        settings["recruitment"] = {name: value for name, value in vars(recruitment).items() if name not in by_draw}
        groups["population_recruitment"] = xr.Dataset({name: ("sample", values) for name, values in by_draw.items()})
    if isinstance(population, LengthPopulation):
        settings["mortality_cv"] = population.mortality_cv
        settings["life"] = {name: np.asarray(value).tolist() for name, value in asdict(population.life).items()}
        groups["population_lengths"] = xr.Dataset({k: (dims, getattr(population, k)) for k, dims in _BY_LENGTH.items()})
        groups["population_parameters"] = xr.Dataset({k: ("sample", v) for k, v in population.parameters.items()})
        groups["population_totals"] = xr.Dataset({k: (("sample", "year"), v) for k, v in population.totals.items()})
    elif isinstance(population, ProductionPopulation):
        settings["production"], state["process_errors"] = (
            population.production.form,
            (("sample", "year"), population.process_errors),
        )
        groups["population_production"] = xr.Dataset(
            {name: ("sample", values) for name, values in population.production.arrays().items()}
        )
    else:
        assert isinstance(population, AgePopulation)
        settings["plus_group"] = population.plus_group
        for period in ("past", "future"):
            groups[f"population_{period}"] = _squeezed(getattr(population, period).arrays(), _OF_SCHEDULES)
        if fleets := population.fleets:
            settings["fleets"] = {
                "names": fleets.names,
                "counted": fleets.counted.tolist(),
                "level": fleets.level.tolist(),
            }
            groups["population_fleets"] = _squeezed(fleets.by_draw(), _OF_FLEETS)
    state.attrs["settings"] = json.dumps(settings)
    return groups


def from_groups(groups: Groups) -> Population:
    def arrays(group: str) -> dict[str, Any]:
        return {str(name): each.values for name, each in groups[f"population_{group}"].items()}

    state = groups["population"]
    settings, recruitment, start = json.loads(state.attrs["settings"]), None, None
    if "members" in settings:
        return _ensemble_from_groups(groups, settings)
    if "recruitment" in settings:
        kind = _CURVES.get(settings["recruitment"]["curve"], Recruitment)
        recruitment = kind(**(settings["recruitment"] | arrays("recruitment")))
    if "start_year" in settings:
        spawners = state["start_spawners"].values if "start_spawners" in state else None
        start = Start(settings["start_year"], state["start"].values, spawners)
    shared: dict[str, Any] = {
        "years": state["year"].values,
        "ages": state["age"].values,
        "recruitment": recruitment,
        "units": Units(**settings["units"]),
        "start": start,
        **{name: state[name].values for name in ("numbers", "fishing_mortality", *_OPTIONAL) if name in state},
    }
    if "production" in settings:
        curve = ProductionCurve(form=settings["production"], **arrays("production"))
        return ProductionPopulation(**shared, production=curve, process_errors=state["process_errors"].values)
    if "life" in settings:
        return LengthPopulation(
            **shared,
            **arrays("lengths"),
            life=LengthLifeHistory(**settings["life"]),
            mortality_cv=settings["mortality_cv"],
            parameters=arrays("parameters"),
            totals=arrays("totals"),
        )
    fleets = None
    if own := settings.get("fleets"):
        by_draw = {
            str(k): _expanded(v, _OF_FLEETS[: 2 if k == "shares" else 3])
            for k, v in groups["population_fleets"].items()
        }
        fleets = Fleets(
            names=tuple(own["names"]), counted=np.array(own["counted"]), level=np.array(own["level"]), **by_draw
        )
    past, future = (
        Schedules(
            **{str(name): _expanded(values, _OF_SCHEDULES) for name, values in groups[f"population_{period}"].items()}
        )
        for period in ("past", "future")
    )
    return AgePopulation(**shared, plus_group=settings["plus_group"], past=past, future=future, fleets=fleets)


def _ensemble_as_groups(ensemble: Ensemble) -> Groups:
    settings = {"members": list(ensemble.members), "scales": {k: v.tolist() for k, v in ensemble.scales.items()}}
    draws = {"member": ("sample", ensemble.member), "own_draw": ("sample", ensemble.own_draw)}
    groups = {"population": xr.Dataset(draws, attrs={"settings": json.dumps(settings)})}
    for position, member in enumerate(ensemble.members.values()):
        groups |= {f"population_{position}_{name}": group for name, group in as_groups(member).items()}
    return groups


def _ensemble_from_groups(groups: Groups, settings: dict[str, Any]) -> Ensemble:
    def member(prefix: str) -> Population:
        return from_groups({name.removeprefix(prefix): own for name, own in groups.items() if name.startswith(prefix)})

    return Ensemble(
        members={name: member(f"population_{position}_") for position, name in enumerate(settings["members"])},
        member=groups["population"]["member"].values,
        own_draw=groups["population"]["own_draw"].values,
        scales={name: np.array(values) for name, values in settings["scales"].items()},
    )


def _squeezed(arrays: dict[str, np.ndarray], dims: tuple[str, ...]) -> xr.Dataset:
    """An axis of length 1 is one along which nothing changes, and is left out."""
    return xr.Dataset(
        {name: xr.DataArray(values, dims=dims[: values.ndim]).squeeze() for name, values in arrays.items()}
    )


def _expanded(values: xr.DataArray, dims: tuple[str, ...]) -> np.ndarray:
    return values.expand_dims([dim for dim in dims if dim not in values.dims]).transpose(*dims).values
