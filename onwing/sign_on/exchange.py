"""The authorisation code flow. Authlib checks the state, the nonce, and the token's signature, audience and expiry."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from joserfc.errors import JoseError

from onwing.sign_on.provider import Provider

log = logging.getLogger(__name__)
TIMEOUT_SECONDS = 10


def _client(provider: Provider) -> Any:
    """A new one each time, so that the provider's latest addresses and keys are used."""
    return OAuth().register(
        "provider",
        client_id=provider.client_id,
        client_secret=provider.client_secret,
        server_metadata_url=f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": provider.scopes, "code_challenge_method": "S256", "default_timeout": TIMEOUT_SECONDS},
    )


@contextmanager
def _explaining_faults() -> Iterator[None]:
    try:
        yield
    except requests.RequestException as error:
        log.warning("The sign-on provider did not answer: %s", error)
        raise ValidationError("The sign-on provider does not answer. Try again shortly.") from error
    except (AuthlibBaseError, JoseError, AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        log.warning("A sign-on failed: %r", error)
        raise ValidationError("The sign-on was refused, or took too long. Try again.") from error


def send_to_provider(request: HttpRequest, provider: Provider, return_address: str) -> HttpResponse:
    with _explaining_faults():
        return _client(provider).authorize_redirect(request, return_address)


def verified_claims(request: HttpRequest, provider: Provider) -> dict[str, Any]:
    client = _client(provider)
    expected = {
        "iss": {"essential": True, "values": provider.issuers},
        "aud": {"essential": True, "value": provider.client_id},
    }
    with _explaining_faults():
        offered = client.load_server_metadata().get("token_endpoint_auth_methods_supported") or []
        if "client_secret_post" in offered and "client_secret_basic" not in offered:
            client.client_kwargs["token_endpoint_auth_method"] = "client_secret_post"
        token = client.authorize_access_token(request, claims_options=expected)
        claims = dict(token["userinfo"])
        # Some providers keep the token small, and tell the groups only when they are asked.
        if not provider.role_for(claims) and client.server_metadata.get("userinfo_endpoint"):
            more = client.userinfo(token=token)
            if more.get("sub") == claims["sub"]:
                claims |= more
        return claims
