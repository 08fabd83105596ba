"""The parameters of the threshold analysis."""

from typing import Any

from django import forms

from analytics.common.parameters import ParameterForm, Positive
from fleet.models.base import LARGEST_AMOUNT

# With all of these typed, no readings are needed.
PRIORS = ("intercept_mean", "intercept_variance", "drift_mean", "drift_variance", "noise_variance")
LIVES_IN_HORIZON = 5


def _figure(help_text: str = "", least: float = -LARGEST_AMOUNT, **options: Any) -> forms.FloatField:
    return forms.FloatField(min_value=least, max_value=LARGEST_AMOUNT, help_text=help_text, **options)


def _positive(help_text: str = "", **options: Any) -> Positive:
    return Positive(max_value=LARGEST_AMOUNT, help_text=help_text, **options)


class ThresholdParameters(ParameterForm):
    main = ("channel", "failure_level", "step", "preventive_cost", "corrective_cost")

    channel = forms.CharField(max_length=60, help_text="Of the stored readings, where the part has several.")
    failure_level = _figure("The reading at which a unit has failed.")
    step = _positive("Usage between readings. By default, as in the records.", label="Inspection interval")
    preventive_cost = _positive("Leave blank to use the part's costs.", label="Cost of a planned replacement")
    corrective_cost = _positive("Replacement and delay together.", label="Cost of a failure")
    inspection_cost = _figure("To compare inspection intervals.", 0, initial=0.0, label="Cost of an inspection")
    horizon = _positive(f"The usage to plan for. By default, {LIVES_IN_HORIZON} typical lives.")
    renewal = forms.ChoiceField(
        choices=[("fresh", "Each new unit wears in its own way"), ("replay", "Each repeats the first")], initial="fresh"
    )
    from_unit = forms.CharField(max_length=200, help_text="A unit or S/N, to plan from its present state.")
    at_age = _positive("Also forecast each unit's reading at this age.")
    model = forms.ChoiceField(
        choices=[("auto", "The likelier"), ("exponential", "Exponential"), ("linear", "Linear")],
        initial="auto",
        help_text="With typed priors, exponential unless you say linear.",
    )
    offset = _figure("The exponential model's φ, which it takes from the signal.", initial=0.0)
    start = _figure("Every new unit's first reading. By default it varies as the intercept does.")
    intercept_mean = _figure("Priors are of the signal, or of its logarithm. Leave blank to estimate them.")
    intercept_variance = _figure(least=0)
    drift_mean = _figure("Per unit of usage; negative for a signal that falls.")
    drift_variance = _figure(least=0)
    noise_variance = _figure("Of the Brownian noise, per unit of usage.", 1e-30)
    error_variance = _figure("Of a single reading's error.", 0)
    scenarios = forms.IntegerField(min_value=100, max_value=1_000_000, help_text="By default, up to 100,000.")
    reduce_from = forms.IntegerField(initial=1000, min_value=10, max_value=5000, help_text="Scenarios to reduce.")
    reduce_to = forms.IntegerField(initial=10, min_value=1, max_value=100, help_text="For fast forward selection.")
