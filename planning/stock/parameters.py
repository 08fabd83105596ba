"""What a stock plan is asked for."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from analytics.common.parameters import Flag
from fleet.models.base import LARGEST_AMOUNT
from fleet.pages.forms import Form
from planning.forecast.turnaround import LONGEST_TURNAROUND

USUAL_LEAD_DAYS = 90


class StockRequest(Form):
    main = ("budget", "fill_rate")

    budget = forms.FloatField(
        min_value=0, max_value=LARGEST_AMOUNT, required=False, help_text="To spend, on top of the spares held."
    )
    fill_rate = forms.FloatField(
        label="Or a fill rate",
        min_value=0.01,
        max_value=0.9999,
        required=False,
        help_text="The share of all removals that should find a spare, such as 0.95.",
    )
    turnaround_days = forms.FloatField(
        label="Usual turnaround (days)",
        min_value=0,
        max_value=LONGEST_TURNAROUND,
        required=False,
        help_text="For parts that have none, stated or measured.",
    )
    lead_days = forms.FloatField(
        label="Lead time (days)",
        min_value=0,
        max_value=LONGEST_TURNAROUND,
        required=False,
        help_text=f"To buy a unit in place of a scrapped one. By default {USUAL_LEAD_DAYS}.",
    )
    from_scratch = Flag(label="Plan as if no spares were held", required=False)

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if not self.errors and (given["budget"] is None) == (given["fill_rate"] is None):
            raise ValidationError({"budget": "Give either a budget or a fill rate."})
        if given.get("lead_days") is None:
            given["lead_days"] = USUAL_LEAD_DAYS
        return given | {"from_scratch": bool(given.get("from_scratch"))}
