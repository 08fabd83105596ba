"""Who may open what. A page that states no rule is refused to everyone."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypeVar

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from fleet.models import User, Via
from fleet.storage.ledger import Actor

View = TypeVar("View", bound=Callable[..., Any])
PUBLIC = "public"


def requires(role: str) -> Callable[[View], View]:
    def mark(view: View) -> View:
        view.required_role = role  # type: ignore[attr-defined]
        return view

    return mark


public = requires(PUBLIC)


def has_role(user: Any, role: str) -> bool:
    return isinstance(user, User) and user.has_role(role)


def user_of(request: Any) -> User:
    assert isinstance(request.user, User)
    return request.user


def actor_of(request: Any) -> Actor:
    return Actor(user_of(request), Via.PAGE if isinstance(request, HttpRequest) else Via.API)


def _page_to_return_to(request: HttpRequest) -> str:
    """A form may be sent to an address that shows nothing. The sign-in page ignores an address on another site."""
    page_of_form = request.headers.get("Referer") if request.method == "POST" else None
    return page_of_form or request.get_full_path()


class RoleMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *args: Any) -> HttpResponse | None:
        role = getattr(view, "required_role", None)
        # API views authenticate by token, and apply the same roles in fleet.api.auth.
        if role == PUBLIC or hasattr(view, "cls"):
            return None
        if not request.user.is_authenticated:
            if getattr(request, "htmx", False):
                # The page decides what follows, since leaving it might lose what is being typed.
                return HttpResponse(status=HTTPStatus.UNAUTHORIZED)
            return redirect_to_login(_page_to_return_to(request))
        if role is None or not has_role(request.user, role):
            raise PermissionDenied(f"This needs the {role} role." if role else "This page has no access rule.")
        return None
