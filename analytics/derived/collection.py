from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.versions import Versions
from analytics.models.digests import DigestRefresh
from fleet.api.base import Collection


class DigestCollection(Collection):
    def catch_up(self) -> DigestRefresh | None:
        raise NotImplementedError

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """`behind` is true while a worker is still reading changed records."""
        behind = self.catch_up()
        response = super().list(request, *args, **kwargs)
        response.data["behind"] = behind is not None
        return response


class OutOfDate(serializers.BooleanField):
    """Whether something that a result read has changed since. All the results of one reply share their look-ups."""

    def __init__(self, source: str = "*") -> None:
        super().__init__(source=source, read_only=True, help_text="Something that it read has changed since.")

    def to_representation(self, value: Any) -> bool:
        if "versions" not in self.context:
            self.context["versions"] = Versions()  # type: ignore[index]
        return bool(value.why_out_of_date(self.context["versions"]))
