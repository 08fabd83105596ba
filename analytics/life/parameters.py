"""The parameters of a life analysis."""

from django import forms

from analytics.common.parameters import Flag, ParameterForm, Positive
from analytics.methods.life.families import LABELS
from analytics.methods.life.fitting import ESTIMATORS
from fleet.models import LifeUnit

# What stored records can be compared by, and the label of each.
GROUPINGS = {"part": "P/N", "aircraft_type": "Aircraft type", "operator": "Operator"}
# These are only compared. Advice is never split by them, since a unit's shop is no ground for an interval of its own.
WORKSHOP_GROUPINGS = {"shop": "Shop", "modification": "Modification"}

DISTRIBUTIONS = LABELS | {"best": "Weibull, unless another is clearly better"}
# As a distribution, this leaves the choice of model to OnWing. Only advice offers it.
AUTOMATIC = "auto"
BOUNDS = {"likelihood": "Likelihood ratio", "fisher": "Fisher"}


class FitParameters(ParameterForm):
    distribution = forms.ChoiceField(choices=list(DISTRIBUTIONS.items()), initial="weibull")
    estimator = forms.ChoiceField(choices=list(ESTIMATORS.items()), initial="mle")
    shape = forms.FloatField(
        min_value=0.05, max_value=100, label="Known Weibull shape", help_text="For Weibayes, with few failures or none."
    )
    bias_correction = Flag(initial=False, help_text="Lowers a Weibull shape that few failures overstate.")
    bounds = forms.ChoiceField(choices=list(BOUNDS.items()), initial="likelihood")
    confidence = forms.FloatField(initial=0.9, min_value=0.5, max_value=0.999, help_text="Of two-sided bounds.")
    unit = forms.ChoiceField(choices=[("", "The part's own"), *LifeUnit.choices], label="Life unit")
    family = Flag(initial=False, label="Include the part's family and superseded P/Ns")
    records_from = forms.DateField(
        label="Removals recorded from", help_text="Units already installed on this day enter at their age then."
    )


class LifeParameters(FitParameters):
    main = ("distribution", "estimator")

    age = forms.FloatField(min_value=0, label="A unit's present age", help_text="For its chance of lasting longer.")
    ahead = Positive(label="Lasting how much longer", help_text="Otherwise about a tenth of the median life.")
    group_by = forms.ChoiceField(
        choices=[("", "Each that varies"), *(GROUPINGS | WORKSHOP_GROUPINGS).items()], label="Compare records by"
    )
