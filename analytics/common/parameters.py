"""The form and the fields with which an analysis states its parameters."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from fleet.pages.forms import Form

Parameters = dict[str, Any]


class Flag(forms.TypedChoiceField):
    """Yes or no. Unlike a check box it can default to yes, and it refuses other words."""

    def __init__(self, **options: Any) -> None:
        super().__init__(choices=[(False, "No"), (True, "Yes")], coerce=lambda text: text == "True", **options)

    def to_python(self, value: Any) -> str:
        words = dict.fromkeys(("true", "yes", "1", "on"), "True") | dict.fromkeys(("false", "no", "0", "off"), "False")
        return "" if value is None else words.get(str(value).lower(), str(value))


class ParameterForm(Form):
    """An analysis's parameters. A field's `initial` is its default, and its limits bound the cost of a run."""

    seed = forms.IntegerField(
        initial=0, min_value=0, max_value=2**32 - 1, help_text="The same seed gives the same result."
    )

    what_if = Flag(label="Only a what-if", help_text="The run is kept, and changes no advice, verdict or model.")

    # Shown at once. The others are folded away.
    main: tuple[str, ...] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("what_if", "seed"):
            self.fields[name] = self.fields.pop(name)
        for field in self.fields.values():
            field.required = False

    def clean(self) -> Parameters:
        for name, field in self.fields.items():
            if name not in self.errors and self.cleaned_data.get(name) in (None, ""):
                self.cleaned_data[name] = field.initial
        # It is no input to any model, so runs that are alike keep equal parameters, whichever release made them.
        if not self.cleaned_data.get("what_if"):
            self.cleaned_data.pop("what_if", None)
        return self.cleaned_data


class Positive(forms.FloatField):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value is not None and value <= 0:
            raise ValidationError("Must be above zero.")


def amount(label: str, help_text: str = "") -> Positive:
    return Positive(label=label, help_text=help_text, min_value=1e-30, max_value=1e30)
