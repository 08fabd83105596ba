from collections.abc import Callable
from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.derived.versions import Reads, Versions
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
    """Whether something that a result read has changed since. All the results of one reply share their look-ups.

    Where the rows of a list read different things, `may_read` returns them all, so that every page costs the same.
    """

    def __init__(self, source: str = "*", may_read: Callable[[], Reads] = tuple) -> None:
        super().__init__(source=source, read_only=True, help_text="Something that it read has changed since.")
        self.may_read = may_read

    def to_representation(self, value: Any) -> bool:
        if "versions" not in self.context:
            versions = self.context["versions"] = Versions()  # type: ignore[index]
            if isinstance(self.root, serializers.ListSerializer):
                versions.of(self.may_read())
        return bool(value.why_out_of_date(self.context["versions"]))
