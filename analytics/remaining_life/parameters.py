"""The parameters of the remaining-life analysis."""

from django import forms
from django.core.exceptions import ValidationError

from analytics.common.parameters import Flag, Parameters, Positive
from analytics.monitoring.parameters import MonitoredParameters


class RemainingLifeParameters(MonitoredParameters):
    main = ("cap", "critical")

    cap = Positive(
        max_value=1e12, help_text="Longer remaining lives count as this. By default 60% of the typical life."
    )
    critical = Positive(
        max_value=1e12,
        label="Critical remaining life",
        help_text="A unit with no more than this left is in the critical zone. By default 15% of the typical life.",
    )
    compare = Flag(initial=True, label="Compare SVR and SVC")
    smoothing = forms.ChoiceField(
        choices=[("least-squares", "Least squares"), ("cross-entropy", "Cross-entropy")],
        initial="least-squares",
        help_text="How the curves over a unit's readings are fitted.",
    )
    trace = Flag(initial=False, label="Give each unit's earlier predictions")

    def clean(self) -> Parameters:
        values = super().clean()
        if values.get("cap") and (values.get("critical") or 0) >= values["cap"]:
            raise ValidationError({"critical": "Must be below the cap."})
        return values
