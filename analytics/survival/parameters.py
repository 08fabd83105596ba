"""The parameters of the survival analysis."""

from dataclasses import fields
from typing import Any, TypeVar

from django import forms

from analytics.common.parameters import Flag, Parameters, Positive
from analytics.methods.condition.backtest import Protocol
from analytics.methods.condition.survival import SurvivalSettings
from analytics.monitoring.parameters import MonitoredParameters

Settings = TypeVar("Settings", SurvivalSettings, Protocol)


def _whole_number(default: int, low: int, high: int, help_text: str = "", **options: Any) -> forms.IntegerField:
    return forms.IntegerField(initial=default, min_value=low, max_value=high, help_text=help_text, **options)


class SurvivalParameters(MonitoredParameters):
    main = ("period",)

    period = Positive(max_value=1e12, help_text="The step of the curves. By default a twentieth of the typical life.")
    preventive_cost = Positive(
        max_value=1e15, label="Cost of a planned replacement", help_text="By default the part's."
    )
    corrective_cost = Positive(max_value=1e15, label="Whole cost of a failure", help_text="By default the part's.")
    attributes = forms.ChoiceField(
        choices=[("channels", "Named channels"), ("components", "Principal components")],
        initial=SurvivalSettings.attributes,
    )
    binarisation = forms.ChoiceField(
        choices=[("equipartition", "Equipartition"), ("sensitive", "Sensitive discriminating")],
        initial=SurvivalSettings.binarisation,
    )
    cut_points = _whole_number(SurvivalSettings.cut_points, 1, 50, "The most for each attribute.")
    degree = _whole_number(SurvivalSettings.degree, 1, 3, "The most conditions in a bottom-up pattern.")
    coverage = forms.FloatField(
        initial=SurvivalSettings.coverage,
        min_value=0.01,
        max_value=1,
        help_text="A pattern's least share of its own class.",
    )
    fuzziness = _whole_number(
        SurvivalSettings.fuzziness, 0, 10_000, "The most readings of the other class that a pattern may cover."
    )
    horizons = _whole_number(SurvivalSettings.horizons, 1, 3, "Patterns for failure within 1 period, also 3, also 9.")
    combination = _whole_number(SurvivalSettings.combination, 1, 2, "1 favours the patterns; 2 gives age equal weight.")
    every_reading = Flag(initial=False, label="Find patterns in every reading", help_text="Or in one for each period.")
    repeats = _whole_number(Protocol.repeats, 1, 30, "Splits in the comparison.")
    train_units = _whole_number(Protocol.train_units, 5, 1000, "The most failed units to learn from in a split.")
    test_units = _whole_number(Protocol.test_units, 1, 200, "The most failed units to test in a split.")
    milp_seconds = forms.FloatField(
        initial=Protocol.milp_seconds, min_value=0.1, max_value=30, label="MILP time limit (s) for each split"
    )
    grid = Flag(initial=False, label="Try a grid of cut-points, coverage and fuzziness", help_text="Takes minutes.")


def settings_from(kind: type[Settings], parameters: Parameters) -> Settings:
    """Each field of the settings has a parameter of the same name."""
    return kind(**{field.name: parameters[field.name] for field in fields(kind)})
