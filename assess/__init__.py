"""Bayesian fisheries stock assessment, from data to harvest advice.

The names here are the public interface; the modules behind them may change. Each is imported on
first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0.dev0"

_PUBLIC = {
    "errors": ("InputError", "InputWarning", "ConvergenceWarning"),
    "stock.life_history": ("LifeHistory",),
    "stock.length_life": ("LengthLifeHistory",),
    "stock.stock": ("Stock",),
    "stock.length_stock": ("LengthStock",),
    "stock.population": ("Population",),
    "readers.formats": ("read",),
    "readers.indices": ("IndexOptions",),
    "projection.year": ("Estimate",),
    "projection.harvest": ("Harvest", "Schedule"),
    "projection.changes": ("Change",),
    "projection.risk": ("Threshold",),
    "projection.recruits.fitted": ("FittedCurve",),
    "projection.recruits.empirical": ("Empirical", "Markov"),
    "projection.recruits.stated": ("StatedCurve", "Predictor", "FixedRecruits"),
    "projection.recruits.mixture": ("Mixture",),
    "projection.stated": ("unfished",),
    "projection.ages.seasons": ("Season",),
    "projection.ages.crowding": ("DensityDependence",),
    "projection.recruits.cycles": ("Cycle", "Periodic"),
    "projection.misses": ("Miss",),
    "projection.export": ("write_bsn",),
    "projection.outcome": ("project", "replay", "Outcome"),
    "policy.rules": ("FixedRate", "FixedEscapement", "Aggressive", "Cautious"),
    "policy.control_rules": ("ICES", "NPFMC", "FortyTen", "DFO", "Closure"),
    "policy.guideline": ("Guideline",),
    "policy.reproductive_potential": ("ConstantPotential",),
    "policy.reference_points": ("reference_points",),
    "policy.advice": ("advise",),
    "policy.pooling": ("pool",),
    "policy.search": ("search",),
    "inference.settings": ("Sampling",),
    "inference.fit": ("Fit",),
    "inference.bootstrap": ("Bootstrap",),
    "models.priors": ("LogNormal", "Normal", "Gamma", "InverseGamma", "Beta", "Uniform"),
    "models.synthesis.model": ("Synthesis",),
    "models.length.model": ("LengthBased",),
    "models.vpa.model": ("VPA",),
    "models.production.model": ("Production",),
    "models.recruitment.model": ("StockRecruit",),
    "models.catchability": ("fit_catchability",),
    "workflow.check": ("check",),
    "workflow.examples": ("examples", "copy_example"),
    "workflow.starter": ("init",),
    "workflow.run": ("run", "reproject"),
    "workflow.diagnose": ("diagnose", "calibrate"),
    "workflow.comparison.compare": ("compare",),
    "workflow.result": ("Run", "load_run"),
    "workflow.saved": ("load_population",),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'assess' has no attribute '{name}'")
    return getattr(import_module(f"assess.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
