"""Inputs and results in forms that open without a pickle."""

import io
import json
import math
from dataclasses import asdict, is_dataclass
from datetime import date
from typing import Any

import numpy as np

ARRAY = "__array__"


def jsonable(value: Any) -> Any:
    """Plain JSON values. What is not finite becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        plain = value.dtype.kind in "biuU" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if plain else jsonable(value.tolist())
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, np.generic):
        return jsonable(value.item())
    if is_dataclass(value) and not isinstance(value, type):
        return jsonable(asdict(value))
    return value.isoformat() if isinstance(value, date) else value


def pack(inputs: dict[str, Any]) -> bytes:
    """An npz file: the arrays, and the rest as JSON."""
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return jsonable(value)
        arrays[key := str(len(arrays))] = value.astype(str) if value.dtype == object else value
        return {ARRAY: key}

    outline = json.dumps(inputs, default=set_aside)
    packed = io.BytesIO()
    np.savez_compressed(packed, outline=np.frombuffer(outline.encode(), np.uint8), **arrays)
    return packed.getvalue()


def unpack(packed: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        return json.loads(
            arrays["outline"].tobytes(), object_hook=lambda item: arrays[item[ARRAY]] if ARRAY in item else item
        )
