"""Phrases that the results of several analyses share."""

from collections.abc import Mapping
from typing import Any

from fleet.common.wording import number


def between(bounds: list[float | None], digits: int = 4) -> str:
    return " to ".join("no limit" if end is None else number(end, digits) for end in bounds)


def bounds_name(result: Mapping[str, Any]) -> str:
    return f"{100 * result['confidence']:g}% bounds"


DIFFERENT = 0.05


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {number(p_value, 2)}"
