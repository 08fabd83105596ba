"""The model of life on which advice rests, and its account of itself."""

from typing import TypedDict

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title
from analytics.common.parameters import Parameters
from analytics.common.warnings import coded
from analytics.life.findings import SurvivalCurve, add_curve, survival_curve
from analytics.life.inputs import LifeInputs, informative_rows
from analytics.life.parameters import AUTOMATIC
from analytics.methods.life import LifeFit, Weibull
from analytics.methods.life.distributions import Competing, Mixture
from analytics.methods.life.families import LABELS
from analytics.methods.life.selection import LifeModel, select_model
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity

CURVE_POINTS = 50
MODEL_LABELS = LABELS | {
    "modes": "Failure modes combined",
    "two_modes": "Two failure modes",
    "kaplan_meier": "Kaplan–Meier curve",
    "pooled": "Weibull, pooled with similar parts",
    "constant": "Constant failure rate",
    "hidden_wear": "Constant rate, with wear that may set in",
}
FAILS_CHECK = "the model disagrees with the Kaplan–Meier curve of the same lives"


class ModelComponent(TypedDict):
    """One Weibull within a model: a failure mode, a population, or the whole."""

    name: str
    shape: float
    scale: float


class ModelSummary(TypedDict):
    # A key of MODEL_LABELS.
    name: str
    label: str
    components: list[ModelComponent]
    failures: int
    # From the Kaplan–Meier curve, in standard errors. None with too few failures to tell.
    departure: float | None
    passes_check: bool
    observed: SurvivalCurve
    # The model's reliability at evenly spaced ages up to the observed curve's last, and that of one plain Weibull.
    reliability: Floats
    plain_reliability: Floats | None


def is_left_open(parameters: Parameters) -> bool:
    """Whether the choice of model is OnWing's. A stated way of fitting a Weibull states the Weibull."""
    stated = parameters["shape"] or parameters["estimator"] != "mle" or parameters["bias_correction"]
    return parameters["distribution"] == AUTOMATIC and not stated


def model_of(fit: LifeFit, lives: LifeInputs, parameters: Parameters) -> LifeModel:
    """`fit` is the one that the parameters ask for: a Weibull, if they leave the choice open."""
    if not is_left_open(parameters):
        return LifeModel.of(fit)
    modes = lives["mode"][informative_rows(lives)] if "mode" in lives else None
    return select_model(fit, modes, lives.get("similar"))


def model_summary(model: LifeModel, fit: LifeFit | None) -> ModelSummary:
    ages = np.linspace(0, model.data.time.max(), CURVE_POINTS)
    plain = fit.distribution if fit and fit.family.name != model.name else None
    return {
        "name": model.name,
        "label": MODEL_LABELS[model.name],
        "components": _components(model),
        "failures": int(model.data.failures),
        "departure": model.departure,
        "passes_check": model.passes_check,
        "observed": survival_curve("Observed", model.data),
        "reliability": model.distribution.reliability(ages).round(5),
        "plain_reliability": plain.reliability(ages).round(5) if plain else None,
    }


def _components(model: LifeModel) -> list[ModelComponent]:
    life = model.distribution
    named: list[tuple[str, Weibull]] = []
    if isinstance(life, Competing):
        modes = [mode for mode in life.modes if isinstance(mode, Weibull)]
        by_shape = zip(("Flatter mode", "Steeper mode"), sorted(modes, key=lambda mode: mode.shape), strict=False)
        named = list(zip(model.mode_names, modes, strict=True) if model.mode_names else by_shape)
    elif isinstance(life, Mixture):
        named = [(f"{percent(share)} of units", part) for share, part in life.parts]
    elif model.name == "pooled":
        named = [("Pooled Weibull", life)]
    return [{"name": name, "shape": float(part.shape), "scale": float(part.scale)} for name, part in named]


def model_warnings(model: LifeModel, lives: LifeInputs, parameters: Parameters) -> list[str]:
    if not model.passes_check:
        remedy = "" if is_left_open(parameters) else " Leave the choice of distribution to OnWing."
        return [coded("poor-fit", f"Poor fit: {FAILS_CHECK}.{remedy}")]
    if model.name == "pooled":
        similar = lives["similar"]
        return [
            f"With only {counted(model.data.failures, 'failure')} of its own, the life is pooled with"
            f" {similar['parts']:,} {similar['described']}. That draws its shape toward theirs, about"
            f" {number(np.exp(similar['log_shape'][0]), 2)}."
        ]
    instead = {
        "modes": "its failure modes, each fitted alone and then combined",
        "two_modes": "two failure modes combined, one of which wears out more steeply",
        "mixture": "a mixture of two populations",
        "lognormal": "a lognormal life",
        "kaplan_meier": "the Kaplan–Meier curve, since no model follows it",
    }
    if is_left_open(parameters) and model.name in instead:
        return [coded("other-model", f"One Weibull is a poor fit, so the result rests on {instead[model.name]}.")]
    return []


def model_details(summary: ModelSummary, unit: str) -> list[str]:
    lines = [f"Model: {summary['label']}"]
    for part in summary["components"]:
        lines.append(f"{part['name']}: shape {number(part['shape'], 4)}, scale {quantity(part['scale'], unit, 4)}")
    return lines


def model_chart(summary: ModelSummary, unit: str) -> Chart:
    caption = "The steps assume no model. A model that strays from them gives no advice."
    chart = Chart("The model against the records", axis_title("Age", unit), "Still working (%)", caption=caption)
    ages = np.linspace(0, summary["observed"]["ages"][-1], len(summary["reliability"]))
    add_curve(chart, summary["observed"], style.DATA)
    if summary["plain_reliability"] is not None:
        chart.line("One Weibull", ages, 100 * np.array(summary["plain_reliability"]), style.QUIET, dash="dash")
    return chart.line(summary["label"], ages, 100 * np.array(summary["reliability"]))
