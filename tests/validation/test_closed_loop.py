"""Refits against the truth, and modes against sampling. `-s` shows the figures of docs/closed-loop.md."""

import numpy as np
import pytest

import assess
from assess.inference.settings import Sampling
from assess.projection.course import Conditions, future_course
from assess.projection.harvest import Harvest
from assess.studies.closed_loop.loop import close_loop
from assess.studies.closed_loop.monitored import Monitoring
from assess.studies.closed_loop.refit import Refit
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load
from tests.models.production import pool

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::assess.InputWarning")]


def mode_less_median(name, fit, replicates, fishing, lag):
    """The log of mode / median, with the mode not yet scaled. After ten years at one F, both see the same data."""
    draws = (population := fit.population()).spread(replicates)
    conditions = Conditions(interim=[Harvest(fishing_mortality=fishing)] * 10)
    course = future_course(population.take(draws), 11, conditions)
    monitoring, errors = Monitoring.of(fit.model, fit.posterior, draws), []
    for method in ("optimise", "sample"):
        refit = Refit(monitoring=monitoring, years=20, lag=lag, method=method)
        errors.append(own := np.log1p(close_loop(course, refit, Harvest(removals=0))["stock_error"][:, 0]))
        own -= np.log(refit.factors["stock"])
        print(f"\n{name}, {method}: {np.nanmean(own):+.3f}, SD {np.nanstd(own):.3f}, {np.isnan(own).sum()} failed")
    print(f"mode less median: {np.nanmean(errors[0] - errors[1]):+.3f}, SD {np.nanstd(errors[0] - errors[1]):.3f}")
    mode, median = errors
    assert np.isnan(errors).mean() <= 0.1
    assert abs(np.nanmean(median)) < 3 * np.nanstd(median) / np.sqrt(replicates)
    assert np.nanstd(mode) < 1.3 * np.nanstd(median)
    return mode - median


def test_synthesis_with_no_ages(wcvi):
    assert abs(np.nanmean(mode_less_median("WCVI", wcvi.fit, 30, 0.3, lag=0))) < 0.25


def test_synthesis_with_ages():
    fit = Job(load(locate("groundfish"))).model.fit(Sampling(chains=2, draws=500, retry=False))
    assert abs(np.nanmean(mode_less_median("Groundfish", fit, 10, 0.25, lag=1))) < 0.1


def test_production(tmp_path):
    _, catch, survey = pool.simulate("schaefer", 1)
    fit = assess.Production(
        assess.read(pool.write(tmp_path / "pool.csv", {"catch (t)": catch, "survey": survey}))
    ).fit()
    assert abs(np.nanmean(mode_less_median("Pool", fit, 30, 0.15, lag=1))) < 0.1
