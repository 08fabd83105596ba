"""Keeps a form that was opened earlier from undoing, unseen, what somebody has changed since.

Give the form `about=record`, and call its verb within `unchanged(request, record)`.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Model
from django.http import HttpRequest

from fleet.storage import ledger

FIELD = "version"
CHANGED = "Somebody changed this record while you had it open. Open it again to see."
# These change without anybody deciding anything.
INCIDENTAL = ("last_login", "told_until")


def version_of(record: Model) -> str:
    if stamp := getattr(record, "updated_at", None):
        return stamp.isoformat()
    values = [field.value_from_object(record) for field in record._meta.fields if field.name not in INCIDENTAL]
    return hashlib.sha256(repr(values).encode()).hexdigest()


class VersionedForm(forms.BaseForm):
    """Carries the version of the stored record that it is `about`, in a hidden field."""

    def __init__(self, *args: Any, about: Model | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if about:
            self.fields[FIELD] = forms.CharField(widget=forms.HiddenInput, initial=version_of(about), required=False)

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound:
            self.cleaned_data.pop(FIELD, None)  # it is no value for the verb


def is_outdated(request: HttpRequest, record: Model) -> bool:
    """A bare button carries the version in its address. A request that names none overwrites knowingly."""
    seen = request.POST.get(FIELD) or request.GET.get(FIELD)
    return bool(seen) and seen != version_of(record)


@contextmanager
def unchanged(request: HttpRequest, record: Model | Callable[[], Model]) -> Iterator[None]:
    """Rolls back what is done within if the form was outdated. `record` may be a function that finds it.

    A form that changes nothing passes, so pressing its button twice does no harm.
    """
    read = record if callable(record) else partial(type(record)._base_manager.get, pk=record.pk)
    with ledger.writing():
        before = read()
        yield
        if is_outdated(request, before) and version_of(read()) != version_of(before):
            raise ValidationError(CHANGED)
