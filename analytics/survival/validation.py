"""How each survival model did on units that it had not seen."""

from typing import Any

from analytics.methods.condition import backtest
from analytics.methods.condition.lives import MonitoredUnit
from analytics.methods.condition.survival import SurvivalSettings
from analytics.survival.results import MODELS, BacktestErrors, DifferenceFromHybrid, SurvivalComparison
from fleet.common.progress import Progress


def compare_models(
    lives: list[MonitoredUnit],
    period: float,
    settings: SurvivalSettings,
    protocol: backtest.Protocol,
    progress: Progress,
) -> tuple[dict[str, BacktestErrors], SurvivalComparison]:
    by_model, overall = backtest.backtest(lives, period, settings, protocol, progress)
    errors = {name: _labelled_errors(by_model[name], label) for name, label in MODELS.items()}
    return errors, {
        "splits": overall["splits"],
        "trained_on": overall["trained_on"],
        "tested": overall["tested"],
        "coverage": overall["coverage"],
        "alarms": overall["alarms"],
        "milp_proven": overall["milp_proven"],
        "milp_largest_gap": overall["milp_largest_gap"],
        "tests": overall["tests"],
        "against_hybrid": _against_hybrid(overall["tests"]),
        "combinations": overall["combinations"],
    }


def _labelled_errors(figures: dict[str, Any], label: str) -> BacktestErrors:
    return {
        "mae": figures["mae"],
        "bias": figures["bias"],
        "stages": figures["stages"],
        "brier": figures["brier"],
        "calibration": figures["calibration"],
        "label": label,
    }


def _against_hybrid(tests: dict[str, Any] | None) -> list[DifferenceFromHybrid]:
    """Of Dunn's tests between all pairs of models, those of the hybrid against each other one."""
    if not tests:
        return []
    differences: list[DifferenceFromHybrid] = []
    for pair in tests["dunn"]:
        if "hybrid" in pair["models"]:
            (other,) = set(pair["models"]) - {"hybrid"}
            differences.append({"label": MODELS[other], "p": pair["p"]})
    return differences
