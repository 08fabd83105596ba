"""A warning's code says what it is about, so that no program needs to read its words."""

from collections.abc import Iterable

# The code of a warning that has none of its own.
NOTE = "note"


class CodedWarning(str):
    code = NOTE


def coded(code: str, text: str) -> str:
    warning = CodedWarning(text)
    warning.code = code
    return warning


def code_of(warning: str) -> str:
    return getattr(warning, "code", NOTE)


def without(warnings: Iterable[str], *codes: str) -> list[str]:
    return [warning for warning in warnings if code_of(warning) not in codes]
