from typing import Any

from django.core import exceptions as django
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.serializers import as_serializer_error
from rest_framework.views import exception_handler

from fleet.common.errors import InputError


def as_api_error(error: Exception) -> Exception:
    """The verbs raise Django's errors, which know nothing of HTTP."""
    if isinstance(error, InputError):
        error = django.ValidationError(str(error))
    if isinstance(error, django.RequestDataTooBig | django.TooManyFieldsSent):
        error = django.ValidationError("The request is too large.")
    if isinstance(error, RecursionError):
        error = django.ValidationError("The request is nested too deeply.")
    if isinstance(error, django.ValidationError):
        return exceptions.ValidationError(as_serializer_error(error))
    if isinstance(error, django.PermissionDenied):
        return exceptions.PermissionDenied(*error.args)
    return error


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    return exception_handler(as_api_error(error), context)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is no such route."}, status=404)
    return defaults.page_not_found(request, exception)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """What Django refuses before any view is reached."""
    if not request.path.startswith("/api/"):
        return defaults.bad_request(request, exception)
    unknown_host = isinstance(exception, django.DisallowedHost)
    problem = "This host name is not in ONWING_HOSTS." if unknown_host else "The request is malformed or too large."
    return JsonResponse({"non_field_errors": [problem]}, status=400)
