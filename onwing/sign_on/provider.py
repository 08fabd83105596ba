"""The provider's settings. They are read before Django starts, so this imports no model."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from onwing import environment as env

ISSUER = "ONWING_OIDC_ISSUER"
# Those of fleet.models.Role, lowest first.
ROLES = ("viewer", "maintenance", "planner", "reliability", "admin")
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Provider:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    # Pairs of a role and a group that gives it.
    grants: tuple[tuple[str, str], ...]
    groups_claim: str = "groups"
    scopes: str = "openid profile email"

    @property
    def issuers(self) -> list[str]:
        """A trailing slash in the setting does not make it another provider."""
        return [self.issuer.rstrip("/"), f"{self.issuer.rstrip('/')}/"]

    def groups_in(self, claims: dict[str, Any]) -> list[Any]:
        """The claim's name may be a path, such as realm_access.roles, or may itself hold dots."""
        found: Any = claims
        for name in [self.groups_claim] if self.groups_claim in claims else self.groups_claim.split("."):
            found = found.get(name) if isinstance(found, dict) else None
        return found if isinstance(found, list) else [found]

    def role_for(self, claims: dict[str, Any]) -> str | None:
        """The highest that any of the person's groups gives."""
        groups = self.groups_in(claims)
        # Keycloak gives a group's path, which begins with a slash.
        groups = [*groups, *(group.removeprefix("/") for group in groups if isinstance(group, str))]
        return max((role for role, group in self.grants if group in groups), key=ROLES.index, default=None)


def _grants(text: str) -> tuple[tuple[str, str], ...]:
    # A directory's names for groups hold commas and equals signs of their own.
    pairs = (entry.partition("=") for entry in text.split(";") if entry.strip())
    grants = tuple((role.strip().lower(), group.strip()) for role, _, group in pairs)
    if not all(role in ROLES and group for role, group in grants):
        raise ValueError
    return grants


def from_environment() -> Provider | None:
    if not (issuer := env.web_address(ISSUER)):
        return None
    if not issuer.startswith("https:") and urlsplit(issuer).hostname not in THIS_MACHINE:
        raise ImproperlyConfigured(f"{ISSUER} must start with https://.")
    form = f"of the form ROLE=GROUP; ROLE=GROUP, with roles among {', '.join(ROLES)}"
    return Provider(
        issuer,
        client_id=env.needed("ONWING_OIDC_CLIENT_ID", env.setting("ONWING_OIDC_CLIENT_ID", ""), ISSUER),
        client_secret=env.needed("ONWING_OIDC_CLIENT_SECRET", env.setting("ONWING_OIDC_CLIENT_SECRET", ""), ISSUER),
        grants=env.needed("ONWING_OIDC_ROLES", env.setting("ONWING_OIDC_ROLES", (), _grants, form), ISSUER),
        groups_claim=env.setting("ONWING_OIDC_GROUPS_CLAIM", Provider.groups_claim),
        scopes=env.setting("ONWING_OIDC_SCOPES", Provider.scopes),
    )
