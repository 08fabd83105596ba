"""The parameters of a forecast of the next removals."""

from django import forms

from analytics.common.parameters import ParameterForm
from fleet.models import LifeUnit


class NextRemovalParameters(ParameterForm):
    history = forms.IntegerField(
        initial=3, min_value=1, max_value=50, help_text="An aircraft's intervals are scored after this many removals."
    )
    fence = forms.ChoiceField(
        choices=[("tukey", "Box plot"), ("medcouple", "Adjusted for skew")],
        initial="tukey",
        help_text="For the outliers that the SVR's predictor ignores.",
    )
    unit = forms.ChoiceField(choices=[("", "The part's own"), *LifeUnit.choices], label="Life unit")
