"""Turns what the provider has vouched for into a user with a role."""

import logging
import re
from typing import Any, NoReturn

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from fleet.models import Role, User, Via
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.users import save_user
from onwing.models import Identity
from onwing.sign_on.provider import Provider

log = logging.getLogger(__name__)
ACTOR = Actor(None, Via.PAGE)


def admit(provider: Provider, claims: dict[str, Any], link_to: User | None = None) -> User:
    """The user whom the claims describe, with the role that their groups give today. A newcomer gets an account.

    `link_to` is somebody who is signed in by password, and wants to keep that account.
    """
    identities = Identity.objects.filter(issuer__in=provider.issuers).order_by("pk")
    if not (role := provider.role_for(claims)):
        _refuse(provider, claims, identities.filter(subject=claims["sub"]).first())
    with ledger.writing():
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
        # The provider's word holds even for the last admin. `onwing add_user` can make another.
        user = save_user(user, values, ACTOR, keep_an_admin=False)
        if not user.is_active:
            raise ValidationError("Your account has been deactivated. Ask an admin of OnWing.")
        if not known:
            Identity.objects.create(issuer=claims.get("iss", provider.issuer), subject=claims["sub"], user=user)
        return user


def _refuse(provider: Provider, claims: dict[str, Any], known: Identity | None) -> NoReturn:
    # Entra ID sends this in place of the groups of somebody who has over 200.
    if isinstance(withheld := claims.get("_claim_names"), dict) and provider.groups_claim in withheld:
        log.warning(
            "The provider withheld the groups of %r. Have it send only those assigned to OnWing.", claims["sub"]
        )
        raise ValidationError("You are in too many groups for the provider to send. Tell your IT department.")
    groups = provider.groups_in(claims)
    log.warning("No role for %r, whose claim %r holds %.500r.", claims["sub"], provider.groups_claim, groups)
    if known:
        save_user(known.user, {"role": Role.VIEWER, "end_credentials": True}, ACTOR, keep_an_admin=False)
    raise ValidationError("None of your groups has a role in OnWing. Ask your IT department for one.")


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
