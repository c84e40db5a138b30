"""A population as groups of a netCDF file, and back."""

import json
from collections.abc import Mapping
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
from assess.workflow import saved_format as saved
from assess.workflow.saved_format import SavedFields

Groups = dict[str, xr.Dataset]
Settings = dict[str, Any]

_OF_SCHEDULES, _OF_FLEETS = ("sample", "year", "age"), ("sample", "fleet", "age")
_OF_POPULATION = {
    "numbers": _OF_SCHEDULES,
    "fishing_mortality": ("sample", "year"),
    "next_recruits": ("sample",),
    "supposed_recruits": ("year",),
}
_OF_LENGTHS = {
    **dict.fromkeys(("first", "last"), ("sample", "age", "length")),
    "natural_mortality": ("sample_or_all", "year_or_future"),
    "recruit_lengths": ("sample", "cohort"),
}
_NO_FIELDS = SavedFields("")
# By curve: its class, and the settings and arrays that it adds to those of any curve.
_CURVES: dict[str, tuple[type[Recruitment], SavedFields, SavedFields]] = {
    "averaged": (AveragedRecruitment, saved.AVERAGED_SETTINGS, saved.AVERAGED),
    "deriso": (DerisoRecruitment, _NO_FIELDS, saved.DERISO),
}
_PLAIN_CURVE = (Recruitment, _NO_FIELDS, _NO_FIELDS)


def as_groups(population: Population) -> Groups:
    if isinstance(population, Ensemble):
        return _ensemble_as_groups(population)
    arrays = {name: values for name, values in saved.POPULATION.of(population).items() if values is not None}
    state = xr.Dataset(
        {name: (_OF_POPULATION[name], values) for name, values in arrays.items()},
        coords={"year": population.years, "age": population.ages},
    )
    settings: Settings = {"units": saved.UNITS.of(population.units)}
    groups = {"population": state}
    if start := population.start:
        settings["start_year"], state["start"] = start.year, (("sample", "age"), start.numbers)
        if start.spawners is not None:
            state["start_spawners"] = ("sample", start.spawners)
    if population.reported:
        groups["population_reported"] = _dataset(population.reported, "year")
    if curve := population.recruitment:
        _, more_settings, more_arrays = _CURVES.get(curve.curve, _PLAIN_CURVE)
        settings["recruitment"] = saved.RECRUITMENT_SETTINGS.of(curve) | more_settings.of(curve)
        groups["population_recruitment"] = _dataset(saved.RECRUITMENT.of(curve) | more_arrays.of(curve), "sample")
    if isinstance(population, LengthPopulation):
        settings["mortality_cv"] = population.mortality_cv
        settings["life"] = _listed(saved.LENGTH_LIFE_HISTORY.of(population.life))
        by_length = saved.LENGTHS.of(population)
        groups["population_lengths"] = xr.Dataset({name: (_OF_LENGTHS[name], by_length[name]) for name in by_length})
        groups["population_parameters"] = _dataset(population.parameters, "sample")
        groups["population_totals"] = _dataset(population.totals, "sample", "year")
    elif isinstance(population, ProductionPopulation):
        settings["production"] = population.production.form
        state["process_errors"] = (("sample", "year"), population.process_errors)
        groups["population_production"] = _dataset(saved.PRODUCTION.of(population.production), "sample")
    else:
        assert isinstance(population, AgePopulation)
        settings["plus_group"] = population.plus_group
        periods = {"past": population.past, "future": population.future, "next": population.next_biology}
        for period, schedules in periods.items():
            if schedules:
                groups[f"population_{period}"] = _squeezed(saved.SCHEDULES.of(schedules), _OF_SCHEDULES)
        if fleets := population.fleets:
            settings["fleets"] = _listed(saved.FLEETS_SETTINGS.of(fleets))
            groups["population_fleets"] = _squeezed(saved.FLEETS.of(fleets), _OF_FLEETS)
    state.attrs["settings"] = json.dumps(settings)
    return groups


def from_groups(groups: Groups) -> Population:
    state = groups["population"]
    settings, start = json.loads(state.attrs["settings"]), None
    if "members" in settings:
        return _ensemble_from_groups(groups, settings)
    if "start_year" in settings:
        spawners = state["start_spawners"].values if "start_spawners" in state else None
        start = Start(settings["start_year"], state["start"].values, spawners)
    shared: dict[str, Any] = {
        "years": state["year"].values,
        "ages": state["age"].values,
        "recruitment": _recruitment(groups, settings["recruitment"]) if "recruitment" in settings else None,
        "units": Units(**saved.UNITS.arguments(settings["units"])),
        "start": start,
        "reported": _reported(groups, settings),
        **saved.POPULATION.arguments(_arrays(state)),
    }
    if "production" in settings:
        parameters = saved.PRODUCTION.arguments(_arrays(groups["population_production"]))
        curve = ProductionCurve(form=settings["production"], **parameters)
        return ProductionPopulation(**shared, production=curve, process_errors=state["process_errors"].values)
    if "life" in settings:
        return LengthPopulation(
            **shared,
            **saved.LENGTHS.arguments(_arrays(groups["population_lengths"])),
            life=LengthLifeHistory(**saved.LENGTH_LIFE_HISTORY.arguments(settings["life"])),
            mortality_cv=settings["mortality_cv"],
            parameters=_arrays(groups["population_parameters"]),
            totals=_arrays(groups["population_totals"]),
        )
    return AgePopulation(
        **shared,
        plus_group=settings["plus_group"],
        past=_schedules(groups["population_past"]),
        future=_schedules(groups["population_future"]),
        next_biology=_schedules(groups["population_next"]) if "population_next" in groups else None,
        fleets=_fleets(groups["population_fleets"], settings["fleets"]) if settings.get("fleets") else None,
    )


def _reported(groups: Groups, settings: Settings) -> dict[str, np.ndarray]:
    if "population_reported" in groups:
        return _arrays(groups["population_reported"])
    # Version 0.1.0 kept the reported catch only among the fit's observations.
    observed, years = groups.get("observed_data", xr.Dataset()), groups["population"]["year"].values
    if "catch" not in observed:
        return {}
    by_fleet = np.atleast_2d(observed["catch"].reindex(year=years).values)
    return {f"catch_{settings['units']['catch_measure']}": by_fleet.sum(axis=0)}


def _recruitment(groups: Groups, settings: Settings) -> Recruitment:
    kind, more_settings, more_arrays = _CURVES.get(settings["curve"], _PLAIN_CURVE)
    arrays = _arrays(groups["population_recruitment"])
    return kind(
        **saved.RECRUITMENT_SETTINGS.arguments(settings),
        **more_settings.arguments(settings),
        **saved.RECRUITMENT.arguments(arrays),
        **more_arrays.arguments(arrays),
    )


def _schedules(group: xr.Dataset) -> Schedules:
    arrays = {str(name): _expanded(values, _OF_SCHEDULES) for name, values in group.items()}
    return Schedules(**saved.SCHEDULES.arguments(arrays))


def _fleets(group: xr.Dataset, settings: Settings) -> Fleets:
    arrays = {str(name): _expanded(each, _OF_FLEETS[: 2 if name == "shares" else 3]) for name, each in group.items()}
    fixed = {name: tuple(values) if name == "names" else np.array(values) for name, values in settings.items()}
    return Fleets(**saved.FLEETS_SETTINGS.arguments(fixed), **saved.FLEETS.arguments(arrays))


def _ensemble_as_groups(ensemble: Ensemble) -> Groups:
    settings = {"members": list(ensemble.members), "scales": _listed(ensemble.scales)}
    draws = {"member": ("sample", ensemble.member), "own_draw": ("sample", ensemble.own_draw)}
    groups = {"population": xr.Dataset(draws, attrs={"settings": json.dumps(settings)})}
    for position, member in enumerate(ensemble.members.values()):
        groups |= {f"population_{position}_{name}": group for name, group in as_groups(member).items()}
    return groups


def _ensemble_from_groups(groups: Groups, settings: Settings) -> Ensemble:
    def member(prefix: str) -> Population:
        return from_groups({name.removeprefix(prefix): own for name, own in groups.items() if name.startswith(prefix)})

    return Ensemble(
        members={name: member(f"population_{position}_") for position, name in enumerate(settings["members"])},
        member=groups["population"]["member"].values,
        own_draw=groups["population"]["own_draw"].values,
        scales={name: np.array(values) for name, values in settings["scales"].items()},
    )


def _dataset(arrays: Mapping[str, np.ndarray], *dims: str) -> xr.Dataset:
    return xr.Dataset({name: (dims, values) for name, values in arrays.items()})


def _arrays(group: xr.Dataset) -> dict[str, Any]:
    return {str(name): each.values for name, each in group.items()}


def _listed(values: Mapping[str, Any]) -> Settings:
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def _squeezed(arrays: dict[str, np.ndarray], dims: tuple[str, ...]) -> xr.Dataset:
    """An axis of length 1 is one along which nothing changes, and is left out."""
    return xr.Dataset(
        {name: xr.DataArray(values, dims=dims[: values.ndim]).squeeze() for name, values in arrays.items()}
    )


def _expanded(values: xr.DataArray, dims: tuple[str, ...]) -> np.ndarray:
    return values.expand_dims([dim for dim in dims if dim not in values.dims]).transpose(*dims).values
