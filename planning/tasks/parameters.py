from django import forms
from django.core.exceptions import ValidationError

from analytics.common.parameters import ParameterForm, Parameters, amount

COSTS = ("inspection_cost", "repair_cost", "failure_cost")
AVAILABILITY = 0.99


class InspectionParameters(ParameterForm):
    main = ("availability", *COSTS)

    availability = forms.FloatField(
        min_value=0.5,
        max_value=0.9999999,
        help_text=f"For a hidden function, the share of the time that it must work. By default {AVAILABILITY}.",
    )
    inspection_cost = amount("Cost of an inspection", "For a defect that grows, give all three costs.")
    repair_cost = forms.FloatField(label="Cost of repairing a finding", min_value=0, max_value=1e30)
    failure_cost = amount("Cost of a failure in service")
    current_interval = amount("Today's interval", "For a file. A stored task has its own.")
    detection = forms.FloatField(
        label="Chance that a check finds a hidden failure",
        min_value=0.1,
        max_value=1,
        help_text="If this is blank, advice must probably hold even if one failure in five is missed.",
    )
    mtbf = amount("Known MTBF of a hidden function", "In place of accomplishments.")
    defect_rate = amount("Known rate of defects", "With their delay, in place of accomplishments.")
    delay = amount("Known mean delay from a defect to its failure")

    def clean(self) -> Parameters:
        given = super().clean()
        if self.errors:
            return given
        if (given["defect_rate"] is None) != (given["delay"] is None):
            raise ValidationError(
                {"delay" if given["delay"] is None else "defect_rate": "Give both defect_rate and delay."}
            )
        if given["mtbf"] and given["delay"]:
            raise ValidationError({"mtbf": "Give mtbf for a hidden function, or defect_rate and delay, not both."})
        return given
