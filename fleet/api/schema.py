from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema

REFUSALS = {
    "400": "Bad input: a list of messages for each field at fault.",
    "401": "No valid token.",
    "403": "The user's role does not allow this.",
    "404": "No such record.",
    "415": "The body is of a type that this route does not take.",
    "503": "The database does not answer. Send the same again later.",
    "507": "The server's disk is full. Send the same again later.",
}


class Schema(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        if operation := super().get_operation(*args, **kwargs):
            body = {"application/json": {"schema": {"type": "object"}}}
            for status, description in REFUSALS.items():
                operation["responses"].setdefault(status, {"description": description, "content": body})
        return operation

    def _is_list_view(self, serializer: Any = None) -> bool:
        return not getattr(self.view, "answers_with_one", False) and super()._is_list_view(serializer)

    def _get_paginator(self) -> Any:
        # A list that answers a POST is never paged.
        return super()._get_paginator() if self.method == "GET" else None


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "fleet.api.auth.TokenAuthentication"
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, Any]:
        return {
            "type": "apiKey",
            "in": "header",
            "name": "Authorization",
            "description": "The word Token, a space and the token.",
        }
