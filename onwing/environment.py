"""Reads settings from the environment. An empty variable is as good as none, and a bad one is named."""

import os
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import environ
from django.core.exceptions import ImproperlyConfigured

T = TypeVar("T")


def setting(name: str, default: T, parse: Callable[[str], Any] = str, wanted: str = "") -> T:
    if not (text := os.environ.get(name, "").strip()):
        return default
    try:
        return parse(text)
    except (ValueError, KeyError, OSError):
        # The value is left out, as it may hold a password.
        raise ImproperlyConfigured(f"{name} must be {wanted}.") from None


def flag(name: str) -> bool:
    words = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
    return setting(name, False, lambda text: words[text.lower()], "1 or 0")


def count(name: str, default: int) -> int:
    def positive(text: str) -> int:
        if int(text) < 1:
            raise ValueError
        return int(text)

    return setting(name, default, positive, "a whole number above zero")


def time_zone(name: str) -> str:
    return setting(name, "UTC", lambda text: ZoneInfo(text).key, "a time zone, such as Europe/London")


def database(name: str) -> dict[str, Any]:
    def parse(url: str) -> dict[str, Any]:
        if not url.startswith(("postgres", "psql:", "pgsql:", "sqlite:")):
            raise ValueError
        return environ.Env.db_url_config(url)

    return setting(name, {}, parse, "of the form postgres://USER:PASSWORD@HOST/NAME")


def choice(name: str, *words: str) -> str:
    """The first word is the default."""
    return setting(name, words[0], lambda text: words[words.index(text.lower())], f"one of {', '.join(words)}")


def web_address(name: str) -> str:
    def parse(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError
        return url

    return setting(name, "", parse, "an address that starts with https://")


def needed(name: str, value: T, because: str) -> T:
    if not value:
        raise ImproperlyConfigured(f"{name} must be set, since {because} is.")
    return value
