"""The wear model of a run: its priors are typed, fitted to the fleet's readings, or some of each."""

from dataclasses import replace

import numpy as np

from analytics.common.parameters import Parameters
from analytics.methods.degradation import WearModel, fit_wear
from analytics.methods.degradation.fitting import WearFit, rises
from analytics.methods.degradation.signal import Readings
from fleet.common.arrays import Floats
from fleet.common.errors import InputError
from fleet.common.wording import counted, number
from planning.thresholds.parameters import PRIORS
from planning.thresholds.results import WearFitSummary

FEW_UNITS = 8


def wear_model(
    histories: list[Readings], level: float, parameters: Parameters, days: list[Floats] | None = None
) -> tuple[WearModel, WearFitSummary | None, list[str]]:
    """The model, what to say of its fit, and warnings. `level` is the failure level."""
    typed = {name: parameters[name] for name in (*PRIORS, "error_variance") if parameters[name] is not None}
    kind = parameters["model"]
    if typed and kind == "auto":
        kind = "exponential"
    if all(name in typed for name in PRIORS):
        model = WearModel(kind, level, rising=True, offset=parameters["offset"], **typed)
        return _with_direction(model, histories, parameters["start"]), None, []

    fit = fit_wear(histories, level, kind=kind, offset=parameters["offset"], days=days)
    # A typed prior for the drift is normal, even where the fit found a lognormal one.
    skewed = fit.model.skewed and "drift_mean" not in typed and "drift_variance" not in typed
    summary: WearFitSummary = {"units": fit.units, "log_likelihoods": fit.log_likelihoods, "misfits": fit.misfits}
    return replace(fit.model, skewed=skewed, **typed), summary, _fit_warnings(fit, kind)


def new_reading(model: WearModel, start: float | None = None) -> float:
    """A new unit's first reading: `start` if that is given, or else the prior's typical one."""
    return float(model.reading(model.new().level)) if start is None else start


def _with_direction(model: WearModel, histories: list[Readings], start: float | None) -> WearModel:
    """Typed priors do not say whether the signal rises toward failure or falls."""
    level = model.failure_level
    first = new_reading(model, start)
    typical = new_reading(model)
    if histories:
        model = replace(model, rising=rises(histories, level))
    else:
        model = replace(model, rising=level > first)
        if model.new().drift < 0:
            # A start that is already past the failure level must not turn the signal round.
            model = replace(model, rising=level > typical)
    readings = np.concatenate([[level, first], *(values for _, values in histories)])
    if not np.isfinite(model.wear(readings)).all():
        raise InputError("The exponential model needs start, failure_level and all readings on one side of offset.")
    return model


def _fit_warnings(fit: WearFit, kind: str) -> list[str]:
    warnings = []
    if fit.misfits:
        subject = "Neither model fits" if kind == "auto" else f"The {kind} model does not fit"
        warnings.append(f"{subject} well: {', and '.join(fit.misfits)}. Take the figures as a rough guide.")
    if fit.units < FEW_UNITS:
        warnings.append(f"The priors rest on the wear of only {counted(fit.units, 'unit')}, so they are rough.")
    if swing := fit.model.swing:
        warnings.append(
            f"The readings swing by about {number(swing, 2)} either way, as with the seasons. A unit is taken to fail"
            " by the wear beneath them, so the threshold allows for the season in which it reads best."
        )
    if fit.dropouts:
        warnings.append(f"Left out: {counted(fit.dropouts, 'reading')} far better than new, as from a stopped sensor.")
    return warnings
