"""The parameters of a fit to repair histories."""

from django import forms

from analytics.common.parameters import ParameterForm
from analytics.life.parameters import FitParameters


class RenewalParameters(ParameterForm):
    """Shared with the repair schedule, which makes the same fit."""

    kijima = forms.TypedChoiceField(
        choices=[(1, "I: wear since the last repair"), (2, "II: all wear so far")],
        coerce=int,
        initial=1,
        label="Kijima model: a repair undoes a share of",
    )
    confidence = FitParameters.base_fields["confidence"]


class RepairableParameters(RenewalParameters):
    main = ("kijima",)

    q = forms.FloatField(min_value=0, max_value=1, label="Known q", help_text="0 is as good as new, 1 as bad as old.")
