"""Administration of users and roles."""

from contextlib import nullcontext
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST
from django_filters import FilterSet

from fleet.common.wording import counted
from fleet.models import Role, User
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import Column, list_page
from fleet.pages.records import form_page
from fleet.verbs.credentials import credentials_of, end_credentials
from fleet.verbs.users import save_user
from fleet.web import site
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged


class UserFilter(FilterSet):
    class Meta:
        model = User
        fields = ["role", "is_active"]


class UserForm(Form):
    username = forms.CharField(max_length=150)
    email = forms.EmailField(label="E-mail address", required=False, help_text="For the digest and password resets.")
    role = forms.ChoiceField(
        choices=Role.choices,
        help_text=(
            "A viewer reads. Maintenance also records. A planner also plans work, flying and stock. Reliability also"
            " analyses and approves. An admin also manages users."
        ),
    )
    is_active = forms.BooleanField(
        label="Active", initial=True, required=False, help_text="Turn off to end all access. Tokens do not come back."
    )
    password = forms.CharField(
        label="New password",
        required=False,
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )


@requires(Role.ADMIN)
def _user_list(request: HttpRequest) -> HttpResponseBase:
    columns = [
        Column("Name", "username", link=""),
        Column("Role", "role"),
        Column("Active", "is_active"),
        Column("Last signed in", "last_login"),
    ]
    return list_page(
        request, "Users", UserFilter(request.GET, User.objects.order_by("username")), columns, add_url="user-add"
    )


@requires(Role.ADMIN)
def _user_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user = get_object_or_404(User, pk=pk) if pk else User()
    initial: dict[str, Any] = {name: getattr(user, name) for name in ("username", "role", "is_active", "email")}
    form = UserForm(request.POST or None, initial=initial, about=user if pk else None)
    # History names people by this, so it does not change.
    form.fields["username"].disabled = bool(pk)
    form.fields["password"].required = not pk
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, user) if pk else nullcontext():
                save_user(user, form.cleaned_data, actor_of(request))
            messages.success(request, f"{user} is saved.")
            return redirect("user-list")
    if not pk:
        return form_page(request, "Add user", form, "Save")
    context = {"title": f"User {user}", "form": form, "button": "Save", "credentials": credentials_of(user), "pk": pk}
    return render(request, "fleet/account/user.html", context)


@requires(Role.ADMIN)
@require_POST
def _end_credentials(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    count = end_credentials(user, actor_of(request), request.GET.get("key", ""))
    messages.success(request, f"{counted(count, 'credential')} ended.")
    return redirect(user)


urlpatterns = [
    path("users/", _user_list, name="user-list"),
    path("users/<int:pk>/end-credentials/", _end_credentials, name="user-end-credentials"),
    path("users/add/", _user_form, name="user-add"),
    path("users/<int:pk>/", _user_form, name="user-detail"),
]
site.add_tab("account", "Users", "user-list", 10, Role.ADMIN)
