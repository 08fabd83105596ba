"""The parameters of the forecast of removals and spares."""

from django import forms

from analytics.common.parameters import Flag, ParameterForm, Positive
from planning.forecast.turnaround import LONGEST_TURNAROUND

# Fewer futures are simulated where each holds many removals.
REMOVALS_SIMULATED, FEWEST_FUTURES = 10_000_000, 200


class SparesParameters(ParameterForm):
    main = ("fill_rate", "turnaround_days")

    fill_rate = forms.FloatField(
        initial=0.95, min_value=0.5, max_value=0.999, help_text="The share of removals that should find a spare."
    )
    turnaround_days = forms.IntegerField(
        label="Shop turnaround (days)",
        min_value=0,
        max_value=LONGEST_TURNAROUND,
        help_text="Leave blank to use the stock plan's.",
    )
    months = forms.IntegerField(initial=24, min_value=1, max_value=60)
    interval = Positive(help_text="To try another hard time. Leave blank to use the part's.")
    soft_time = Flag(
        initial=True,
        label="Scheduled removals go on",
        help_text="Where the part has no interval, expect scheduled removals at the ages seen so far.",
    )
    futures = forms.IntegerField(
        initial=2000,
        min_value=FEWEST_FUTURES,
        max_value=5000,
        label="Simulated futures",
        help_text="Only for repeating a run of release 0.1.0.",
    )
