"""What the page, the API and the command may ask of the figures."""

from typing import Any

from django import forms

from analytics.models.programme import Level, ProgrammeRefresh
from analytics.programme.figures import RANKINGS, WINDOWS, Figures, Period
from fleet.common.wording import counted, identifier
from fleet.models import LifeUnit
from fleet.pages.forms import Form

DEFAULTS = {"level": Level.PART.value, "months": 12, "rank": "unscheduled"}


class FiguresQuery(Form):
    level = forms.ChoiceField(label="By", choices=Level.choices)
    name = forms.CharField(max_length=60, help_text="One P/N, family, chapter or type.")
    months = forms.TypedChoiceField(label="Over", choices=[(n, counted(n, "month")) for n in WINDOWS], coerce=int)
    month = forms.DateField(label="Ending with", input_formats=["%Y-%m", "%Y-%m-%d"], help_text="As YYYY-MM.")
    unit = forms.ChoiceField(choices=[("", "Its own"), *LifeUnit.choices])
    rank = forms.ChoiceField(label="Worst first by", choices=list(RANKINGS.items()))

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(DEFAULTS | {name: value for name, value in given.items() if value != ""})
        self.fields["month"].widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})
        for field in self.fields.values():
            field.required = False

    @property
    def subject(self) -> tuple[str, str]:
        level = self.cleaned_data["level"]
        name = self.cleaned_data["name"]
        return level, identifier(name) if level == Level.PART else name

    def period(self, stored: ProgrammeRefresh) -> Period:
        return Period.ending(stored, self.cleaned_data["month"], self.cleaned_data["months"])

    def answer(self, stored: ProgrammeRefresh) -> tuple[Figures, list[int]]:
        level, name = self.subject
        figures = Figures(level, self.period(stored), unit=self.cleaned_data["unit"], name=name or None)
        return figures, figures.ranked(self.cleaned_data["rank"])
