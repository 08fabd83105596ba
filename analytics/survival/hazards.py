"""What a result says of the proportional hazards model, and of the hazard limit that costs least."""

import numpy as np

from analytics.common.charts import thinned
from analytics.common.parameters import Parameters
from analytics.history.costs import costs_in_use
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.methods.condition.survival import SurvivalModel
from analytics.survival.inputs import SurvivalInputs
from analytics.survival.patterns import attribute_names
from analytics.survival.results import HazardCoefficient, HazardPolicy, HazardSummary, RiskBoundary

COST_CURVE_POINTS = 60
# Where the boundary is drawn, as shares of the oldest age seen.
BOUNDARY_AGES = np.linspace(0.02, 1.25, 20)


def summarise_hazards(model: SurvivalModel, inputs: SurvivalInputs) -> HazardSummary:
    preparation = model.parts.frame.preparation
    chain = model.parts.hazards.chain
    hazards = chain.hazards
    shape_bounds, coefficient_bounds = hazards.bounds(CONFIDENCE)
    # The wear index comes first among the covariates, where age does among the attributes.
    names = [("wear index", ""), *attribute_names(preparation, inputs, "channels")[1:]]
    # Channels are fitted in standard deviations, and reported in their own units.
    scales = np.r_[1, preparation.scale]
    coefficients: list[HazardCoefficient] = []
    for column, value, bounds in zip(
        model.parts.hazards.columns, hazards.coefficients, coefficient_bounds, strict=True
    ):
        name, unit = names[column]
        scale = scales[column]
        coefficients.append({"name": name, "unit": unit, "value": value / scale, "bounds": bounds / scale})
    return {
        "shape": hazards.shape,
        "shape_bounds": shape_bounds if shape_bounds[1] > shape_bounds[0] else None,
        "scale": hazards.scale,
        "log_likelihood": hazards.log_likelihood,
        "states": len(chain.scores),
        "coefficients": coefficients,
    }


def hazard_policy(model: SurvivalModel, inputs: SurvivalInputs, parameters: Parameters) -> HazardPolicy | None:
    """None without both costs."""
    part_costs = {"preventive": inputs.get("preventive_cost"), "corrective": inputs.get("corrective_cost")}
    costs = costs_in_use(parameters, part_costs | {"failure_share": inputs.get("failure_share")})
    preventive, corrective = costs["preventive_cost"], costs["corrective_cost"]
    if not (preventive and corrective):
        return None
    policy = model.parts.hazards.chain.policy(preventive, corrective, inputs.get("mandatory_limit"))
    drawn = thinned(len(policy.limits), COST_CURVE_POINTS)
    # At a steady hazard h, the chance of failing within t is 1 − exp(−ht).
    chance = None if policy.limit is None else -np.expm1(-policy.limit * model.parts.frame.period)
    return {
        "limit": policy.limit,
        "cost_rate": policy.cost_rate,
        "run_to_failure_cost_rate": policy.run_to_failure_cost_rate,
        "failure_share": policy.failure_share,
        "mean_life": policy.mean_life,
        "limits": policy.limits[drawn],
        "cost_rates": policy.cost_rates[drawn],
        "saving": 1 - policy.cost_rate / policy.run_to_failure_cost_rate,
        "chance_in_a_period": chance,
        "boundary": risk_boundary(model, policy.limit),
        "preventive_cost": preventive,
        "corrective_cost": corrective,
    }


def risk_boundary(model: SurvivalModel, limit: float | None) -> RiskBoundary | None:
    """The hazard is h₀(t)·exp(score) (Cox, 1972), so it meets the limit at the score ln limit − ln h₀(t)."""
    if not limit:
        return None
    ages = BOUNDARY_AGES * model.parts.frame.preparation.oldest
    log_baseline = model.parts.hazards.chain.hazards.log_hazard(ages, 0)
    return {"ages": ages, "scores": np.log(limit) - log_baseline}
