"""What the page, the API and the command may ask of the figures."""

from typing import Any

from django import forms

from analytics.models.programme import Level, ProgrammeRefresh
from analytics.programme.dispatch import figures as dispatch
from analytics.programme.figures import RANKINGS, WINDOWS, Figures, Period
from analytics.programme.levels import stored_name
from fleet.common.wording import counted
from fleet.models import LifeUnit
from fleet.pages.forms import Form

DEFAULTS = {"level": Level.PART.value, "months": 12, "rank": "unscheduled"}


class FiguresQuery(Form):
    defaults: dict[str, Any] = DEFAULTS

    level = forms.ChoiceField(label="By", choices=Level.choices)
    name = forms.CharField(max_length=100, help_text="One P/N, family, chapter, type, operator or aircraft.")
    months = forms.TypedChoiceField(label="Over", choices=[(n, counted(n, "month")) for n in WINDOWS], coerce=int)
    month = forms.DateField(label="Ending with", input_formats=["%Y-%m", "%Y-%m-%d"], help_text="As YYYY-MM.")
    unit = forms.ChoiceField(choices=[("", "Its own"), *LifeUnit.choices])
    rank = forms.ChoiceField(label="Worst first by", choices=list(RANKINGS.items()))

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(self.defaults | {name: value for name, value in given.items() if value != ""})
        self.fields["month"].widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})
        for field in self.fields.values():
            field.required = False

    @property
    def subject(self) -> tuple[str, str]:
        level = self.cleaned_data["level"]
        return level, stored_name(level, self.cleaned_data["name"])

    def period(self, stored: ProgrammeRefresh) -> Period:
        return Period.ending(stored, self.cleaned_data["month"], self.cleaned_data["months"])

    def answer(self, stored: ProgrammeRefresh) -> tuple[Figures, list[int]]:
        level, name = self.subject
        figures = Figures(level, self.period(stored), unit=self.cleaned_data["unit"], name=name or None)
        return figures, figures.ranked(self.cleaned_data["rank"])


class DispatchQuery(FiguresQuery):
    defaults = {"level": Level.FLEET.value, "months": 1, "rank": "interruptions", "unit": LifeUnit.HOURS.value}

    level = forms.ChoiceField(label="By", choices=[(level.value, level.label) for level in dispatch.LEVELS])
    name = forms.CharField(max_length=100, help_text="One chapter, type, operator or aircraft.")
    unit = forms.ChoiceField(label="Defect rates", choices=list(dispatch.PER.items()))
    rank = forms.ChoiceField(label="Worst first by", choices=list(dispatch.RANKINGS.items()))

    def period(self, stored: ProgrammeRefresh) -> dispatch.LogPeriod:
        return dispatch.LogPeriod.ending(stored, self.cleaned_data["month"], self.cleaned_data["months"])

    def ranking(self, stored: ProgrammeRefresh) -> tuple[dispatch.DispatchFigures, list[int]]:
        level, name = self.subject
        figures = dispatch.DispatchFigures(level, self.period(stored), self.cleaned_data["unit"], name or None)
        return figures, figures.ranked(self.cleaned_data["rank"])
