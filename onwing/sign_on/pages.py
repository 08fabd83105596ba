"""Going to the provider, and coming back."""

from datetime import timedelta

from django.conf import settings
from django.contrib import auth, messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from fleet.models import Role
from fleet.web.access import public, requires, user_of
from onwing.sign_on import verbs
from onwing.sign_on.provider import Provider

# Groups are read at each sign-on, so this is how long a role can outlast its group.
SESSION_LIFE = timedelta(hours=12)
NEXT = "sign_on_next"
LINKING = "sign_on_linking"


def _provider() -> Provider:
    if not settings.SIGN_ON:
        raise Http404("Single sign-on is off.")
    return settings.SIGN_ON


def _refusal(request: HttpRequest, error: ValidationError) -> HttpResponse:
    messages.error(request, " ".join(error.messages))
    return redirect("account" if request.user.is_authenticated else "login")


@public
@require_GET
@never_cache
def _start(request: HttpRequest) -> HttpResponse:
    # Only a site that uses it waits for the library to load.
    from onwing.sign_on import exchange

    wanted = request.GET.get("next", "")
    is_ours = url_has_allowed_host_and_scheme(wanted, {request.get_host()}, request.is_secure())
    request.session[NEXT] = wanted if is_ours else ""
    try:
        return exchange.send_to_provider(request, _provider(), request.build_absolute_uri(reverse("sign-on-return")))
    except ValidationError as error:
        return _refusal(request, error)


@public
@require_GET
@never_cache
def _return(request: HttpRequest) -> HttpResponse:
    from onwing.sign_on import exchange

    provider = _provider()
    link_to = user_of(request) if request.session.pop(LINKING, False) and request.user.is_authenticated else None
    wanted = request.session.pop(NEXT, "")
    try:
        user = verbs.admit(provider, exchange.verified_claims(request, provider), link_to)
    except ValidationError as error:
        return _refusal(request, error)
    auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session.set_expiry(timezone.now() + SESSION_LIFE)
    return HttpResponseRedirect(wanted or reverse("overview"))


@requires(Role.VIEWER)
def _link(request: HttpRequest) -> HttpResponse:
    """Asked for by POST, so that no other site can set it going. The policy on forms then needs a plain link."""
    _provider()
    if request.method == "POST":
        request.session[LINKING] = True
    return render(request, "onwing/sign_on/link.html", {"asked": request.method == "POST"})


urlpatterns = [
    path("sign-on/", _start, name="sign-on"),
    path("sign-on/return/", _return, name="sign-on-return"),
    path("account/sign-on/", _link, name="sign-on-link"),
]
