"""The tidy tables of stock and recruitment, and of catchability."""

import numpy as np
import pandas as pd

from assess.models.catchability import AVERAGE, FORMS, Catchability
from assess.stock.population import Population
from assess.stock.summary import prefixed, summarise
from assess.workflow.rule_tables import Tables


def recruitment_tables(population: Population, interval: float, seed: int) -> Tables:
    recruitment, parents = population.curve, population.parents
    recruits = population.offspring
    spawned = population.years[: parents.shape[1]]
    units = {"spawners_unit": population.unit("spawners"), "unit": population.unit("recruits")}
    pairs = {
        "year_spawned": spawned,
        **prefixed("spawners", parents, interval),
        **prefixed("recruits", recruits, interval),
    }

    levels = np.linspace(0, 1.05 * pairs["spawners_upper"].max(), 61)
    curve = recruitment.expected(np.broadcast_to(levels, (len(population), len(levels))))
    anomaly = np.random.default_rng(seed).normal(recruitment.mean_anomaly, recruitment.sd)
    single_year = summarise(curve * np.exp(anomaly)[:, None], interval)
    band = {"predicted_lower": single_year["lower"], "predicted_upper": single_year["upper"]}

    unfished_survival = (recruitment.unfished_recruitment / recruitment.unfished_spawners)[:, None]
    survival = {
        ("recruits_per_spawner", f"{units['unit']} / {units['spawners_unit']}"): recruits / parents,
        ("relative_to_unfished", "ratio"): recruits / parents / unfished_survival,
        ("relative_to_curve", "ratio"): np.exp(population.anomalies),
    }
    return {
        "stock_recruit": pd.DataFrame(pairs | units).iloc[population.informed],
        "recruitment_curve": pd.DataFrame({"spawners": levels, **summarise(curve, interval), **band, **units}),
        "juvenile_survival": pd.concat(
            pd.DataFrame({"year_spawned": spawned, "quantity": name, **summarise(draws, interval), "unit": unit}).iloc[
                population.informed
            ]
            for (name, unit), draws in survival.items()
        ),
    }


def catchability_tables(fitted: Catchability, harvest_rate: float, stock_size: float, interval: float) -> Tables:
    stock_unit = {"stock_unit": fitted.population.units.quota}
    units = {**stock_unit, "unit": f"F / {fitted.effort_unit}"}
    points = pd.DataFrame(
        {
            "year": fitted.years,
            **prefixed("stock", fitted.stock, interval),
            **prefixed("catchability", fitted.catchability, interval),
            **units,
        }
    )
    sizes = np.geomspace(0.8 * points["stock"].min(), 1.25 * points["stock"].max(), 25)
    curves = []
    for form in ("constant", "inverse", "power"):
        curve = np.transpose([fitted.expected(form, size, fitted.years.mean()) for size in sizes])
        curves.append(pd.DataFrame({"form": form, "stock": sizes, **summarise(curve, interval), **units}))

    both = fitted.coefficients["power_and_trend"]
    exponent, trend = both["exponent"], np.expm1(both["trend"])
    shown = slice(None, None, max(len(exponent) // 600, 1))
    log_stock = np.log(points["stock"])
    evidence = {
        "p_range_collapse": (exponent < fitted.from_error["exponent"]).mean(),
        "p_better_gear": (both["trend"] > fitted.from_error["trend"]).mean(),
        "exponent_from_error": fitted.from_error["exponent"],
        "trend_from_error": np.expm1(fitted.from_error["trend"]),
        "correlation_of_estimates": np.corrcoef(exponent, trend)[0, 1],
        "correlation_of_stock_and_year": np.corrcoef(log_stock, fitted.years)[0, 1],
        "fold_range": points["catchability"].max() / points["catchability"].min(),
    }

    efforts = {form: fitted.effort(harvest_rate, stock_size, form) for form in (*FORMS, AVERAGE)}
    target = {"harvest_rate": harvest_rate, "stock": stock_size, **stock_unit, "unit": fitted.effort_unit}
    chances = np.arange(1, 100) / 100
    return {
        "catchability": points,
        "catchability_forms": fitted.table(interval),
        "catchability_curves": pd.concat(curves),
        "catchability_draws": pd.DataFrame({"exponent": exponent[shown], "trend": trend[shown], "unit": "ratio"}),
        "catchability_evidence": pd.DataFrame(
            {"name": list(evidence), "value": list(evidence.values()), "unit": "ratio"}
        ),
        "effort": pd.DataFrame(
            {"form": form, **summarise(draws, interval), **target} for form, draws in efforts.items()
        ),
        "effort_risk": pd.concat(
            pd.DataFrame({"form": form, "effort": np.quantile(draws, chances), "p_over_target": chances, **target})
            for form, draws in efforts.items()
        ),
    }
