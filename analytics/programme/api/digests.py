from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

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
