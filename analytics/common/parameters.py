"""The form and the fields with which an analysis states its parameters."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from fleet.pages.forms import Form

Parameters = dict[str, Any]


class ParameterForm(Form):
    """An analysis's parameters. A field's `initial` is its default, and its limits bound the cost of a run."""

    seed = forms.IntegerField(
        initial=0, min_value=0, max_value=2**32 - 1, help_text="The same seed gives the same result."
    )

    # Shown at once. The others are folded away.
    main: tuple[str, ...] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["seed"] = self.fields.pop("seed")
        for field in self.fields.values():
            field.required = False

    def clean(self) -> Parameters:
        for name, field in self.fields.items():
            if name not in self.errors and self.cleaned_data.get(name) in (None, ""):
                self.cleaned_data[name] = field.initial
        return self.cleaned_data


class Positive(forms.FloatField):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value is not None and value <= 0:
            raise ValidationError("Must be above zero.")


class Flag(forms.TypedChoiceField):
    """Yes or no. Unlike a check box it can default to yes, and it refuses other words."""

    def __init__(self, **options: Any) -> None:
        super().__init__(choices=[(False, "No"), (True, "Yes")], coerce=lambda text: text == "True", **options)

    def to_python(self, value: Any) -> str:
        words = dict.fromkeys(("true", "yes", "1", "on"), "True") | dict.fromkeys(("false", "no", "0", "off"), "False")
        return "" if value is None else words.get(str(value).lower(), str(value))


def amount(label: str, help_text: str = "") -> Positive:
    return Positive(label=label, help_text=help_text, min_value=1e-30, max_value=1e30)
