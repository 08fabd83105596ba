"""The parameters of a life analysis."""

from django import forms

from analytics.common.parameters import Positive
from analytics.life.fitting import FitParameters

# What stored records can be compared by, and the label of each.
GROUPINGS = {"part": "P/N", "aircraft_type": "Aircraft type", "operator": "Operator"}


class LifeParameters(FitParameters):
    main = ("distribution", "estimator")

    age = forms.FloatField(min_value=0, label="A unit's present age", help_text="For its chance of lasting longer.")
    ahead = Positive(label="Lasting how much longer", help_text="Otherwise about a tenth of the median life.")
    group_by = forms.ChoiceField(choices=[("", "Each that varies"), *GROUPINGS.items()], label="Compare records by")
