"""The parameters of a comparison of policies."""

from django import forms

from planning.intervals.parameters import IntervalParameters

NOTICE_DAYS = 3


class PolicyParameters(IntervalParameters):
    notice = forms.FloatField(
        min_value=0,
        max_value=1e12,
        help_text=f"Usage between a warning and the removal. By default {NOTICE_DAYS} days' flying, if that is known.",
    )
