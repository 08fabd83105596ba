"""The parameters of a comparison of policies."""

from django import forms

from analytics.common.parameters import ParameterForm, amount
from planning.intervals.parameters import IntervalParameters

NOTICE_DAYS = 3


class PolicyParameters(ParameterForm):
    main = ("preventive_cost", "corrective_cost")

    preventive_cost = amount("Cost of a planned replacement", "Leave blank to use the part's costs.")
    corrective_cost = amount("Cost of a failure", "Replacement and delay together.")
    notice = forms.FloatField(
        min_value=0,
        max_value=1e12,
        help_text=(
            f"Usage between a warning and the removal. By default {NOTICE_DAYS} days' flying, where that is known."
        ),
    )
    current_interval = amount("Current interval", "For a file. A part's own policy is always used.")
    mandatory_limit = amount("Mandatory limit", "The part's own limit always holds too.")
    find_causes = IntervalParameters.base_fields["find_causes"]
    review_weak = IntervalParameters.base_fields["review_weak"]
