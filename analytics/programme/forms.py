"""What the page, the API and the command may ask of the figures."""

from typing import Any

from django import forms

from analytics.models.programme import Level, ProgrammeRefresh
from analytics.programme.figures import RANKINGS, Figures, sheet
from analytics.programme.levels import stored_name
from analytics.programme.periods import WINDOWS, Period
from analytics.programme.trends import trend_summary
from fleet.common.wording import counted
from fleet.models import LifeUnit
from fleet.pages.forms import Form

DEFAULTS = {"level": Level.PART.value, "months": 12, "rank": "unscheduled"}


class FiguresQuery(Form):
    """A question about removals. One about dispatch differs only in its fields and in what answers it."""

    defaults: dict[str, Any] = DEFAULTS
    # The name of its downloads.
    topic = "programme"
    period_type = Period
    figures_type: Any = Figures
    story_of = staticmethod(trend_summary)
    sheet = staticmethod(sheet)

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
        return self.period_type.ending(stored, self.cleaned_data["month"], self.cleaned_data["months"])

    def answer(self, stored: ProgrammeRefresh) -> tuple[Any, list[int]]:
        """Return the figures, and their places with the worst first."""
        level, name = self.subject
        figures = self.figures_type(level, self.period(stored), unit=self.cleaned_data["unit"], name=name or None)
        return figures, figures.ranked(self.cleaned_data["rank"])

    def story(self, stored: ProgrammeRefresh, subject: tuple[str, str] | None = None) -> dict[str, Any] | None:
        """Return the trend of the group that is asked about, or of another. It is None if that has no figures."""
        return self.story_of(*(subject or self.subject), self.period(stored), self.cleaned_data["unit"])
