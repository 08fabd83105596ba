"""Turns what the provider has vouched for into a user with a role."""

import re
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from fleet.models import User, Via
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.users import save_user
from onwing.models import Identity
from onwing.sign_on.provider import Provider

ACTOR = Actor(None, Via.PAGE)


def admit(provider: Provider, claims: dict[str, Any], link_to: User | None = None) -> User:
    """The user whom the claims describe, with the role that their groups give today. A newcomer gets an account.

    `link_to` is somebody who is signed in by password, and wants to keep that account.
    """
    if not (role := provider.role_for(claims)):
        raise ValidationError("None of your groups has a role in OnWing. Ask your IT department for one.")
    with ledger.writing():
        identities = Identity.objects.filter(issuer=provider.issuer)
        known = identities.filter(subject=claims["sub"]).select_related("user").first()
        user = known.user if known else link_to or _newcomer(claims)
        if link_to and (user != link_to if known else identities.filter(user=user).exists()):
            raise ValidationError("That sign-on, or this account, is already linked to another.")
        values: dict[str, Any] = {"role": role}
        if not known:
            # A password would outlast the person's place at the provider.
            values["password"] = None
        if address := _address_in(claims):
            values["email"] = address
        user = save_user(user, values, ACTOR)
        if not user.is_active:
            raise ValidationError("Your account has been deactivated. Ask an admin of OnWing.")
        identities.get_or_create(issuer=provider.issuer, subject=claims["sub"], user=user)
        return user


def _newcomer(claims: dict[str, Any]) -> User:
    given = str(claims.get("preferred_username") or claims.get("email") or claims["sub"])
    name = re.sub(r"[^\w.@+-]", "_", User.normalize_username(given))[:150]
    # People can often choose their own name at a provider, so a matching name proves nothing.
    if User.objects.filter(username__iexact=name).exists():
        raise ValidationError(
            f"OnWing already has an account called {name}. If it is yours, sign in with its password, and choose"
            " “Use single sign-on” on your account page."
        )
    return User(username=name)


def _address_in(claims: dict[str, Any]) -> str:
    address = str(claims.get("email", ""))
    try:
        validate_email(address)
    except ValidationError:
        return ""
    return "" if claims.get("email_verified") is False else address
