"""The parameters of a replacement interval."""

from django import forms

from analytics.common.parameters import Flag, amount
from analytics.life.parameters import AUTOMATIC, BOUNDS, DISTRIBUTIONS, GROUPINGS, FitParameters

ADVISED_BY = ("operator", "aircraft_type", "group")


class IntervalParameters(FitParameters):
    main = ("preventive_cost", "corrective_cost", "objective", "max_risk")

    distribution = forms.ChoiceField(
        choices=[(AUTOMATIC, "Whichever the data support"), *DISTRIBUTIONS.items()], initial=AUTOMATIC
    )
    preventive_cost = amount("Cost of a planned replacement", "Leave blank to use the part's costs.")
    corrective_cost = amount("Cost of a failure", "Replacement and delay together.")
    failure_share = forms.FloatField(
        min_value=0,
        max_value=1,
        label="Share of true failures",
        help_text="Of the unscheduled removals, those that bring that cost. Leave blank to use the part's.",
    )
    objective = forms.ChoiceField(
        choices=[("cost", "Least cost"), ("availability", "Greatest availability")], initial="cost", label="Aim"
    )
    max_risk = forms.FloatField(
        min_value=1e-9,
        max_value=0.999,
        label="Cap on the risk of failure",
        help_text="The share of units that may fail before they are replaced, such as 0.05.",
    )
    preventive_downtime = amount("Downtime of a planned replacement", "For availability, in the life unit.")
    corrective_downtime = amount("Downtime of a failure", "For availability, in the life unit.")
    shape = forms.FloatField(
        min_value=0.05, max_value=100, help_text="With the scale, in place of data. Alone, Weibayes."
    )
    scale = amount("Scale")
    current_interval = amount("Current interval", "Leave blank to use the part's.")
    mandatory_limit = amount("Mandatory limit", "The part's own limit always holds too.")
    yearly_usage = forms.FloatField(
        min_value=0, help_text="Of all installed units together. Otherwise from the records."
    )
    find_causes = Flag(
        initial=True, label="Look for units that differ", help_text="By date, repair, serial, group and life unit."
    )
    group_by = forms.ChoiceField(
        choices=[("", "Only if they differ"), *((by, GROUPINGS.get(by, "A file's group")) for by in ADVISED_BY)],
        label="Give an interval for each",
    )
    review_weak = Flag(initial=False, label="Send to review even on weak evidence")
    # The saving's own bounds come from the likelihood either way.
    bounds = forms.ChoiceField(choices=list(BOUNDS.items()), initial="fisher", label="Bounds on the parameters")
