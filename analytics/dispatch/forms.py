"""What the page, the API and the command may ask of the dispatch figures."""

from django import forms

from analytics.dispatch.figures import LEVELS, RANKINGS, DispatchFigures, sheet
from analytics.dispatch.trends import dispatch_summary
from analytics.models.programme import Level
from analytics.programme.forms import FiguresQuery
from analytics.programme.levels import PER
from analytics.programme.periods import LogPeriod
from fleet.models import LifeUnit


class DispatchQuery(FiguresQuery):
    defaults = {"level": Level.FLEET.value, "months": 1, "rank": "interruptions", "unit": LifeUnit.HOURS.value}
    topic = "dispatch"
    period_type = LogPeriod
    figures_type = DispatchFigures
    story_of = staticmethod(dispatch_summary)
    sheet = staticmethod(sheet)  # type: ignore[assignment]

    level = forms.ChoiceField(label="By", choices=[(level.value, level.label) for level in LEVELS])
    name = forms.CharField(max_length=100, help_text="One chapter, type, operator or aircraft.")
    unit = forms.ChoiceField(label="Defect rates", choices=list(PER.items()))
    rank = forms.ChoiceField(label="Worst first by", choices=list(RANKINGS.items()))
