"""Inputs and results in forms that open without a pickle."""

import io
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from datetime import date
from typing import Any

import numpy as np

# Users' text never holds a NUL, so no name of theirs can pass for this.
ARRAY = "\0array"


def jsonable(value: Any) -> Any:
    """Plain JSON values. What is not finite becomes null."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, str):
        return str(value)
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


def pack(inputs: Mapping[str, Any]) -> bytes:
    """A line of JSON, then the bytes of the arrays that it describes by type, shape and offset; all through zlib."""
    body = io.BytesIO()

    def set_aside(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return jsonable(value)
        array = value.astype(str) if value.dtype == object else value
        offset = body.tell()
        body.write(array.tobytes())
        return {ARRAY: [array.dtype.str, array.shape, offset]}

    outline = json.dumps(inputs, default=set_aside)
    return zlib.compress(outline.encode() + b"\n" + body.getvalue(), zlib.Z_BEST_SPEED)


def unpack(packed: bytes) -> dict[str, Any]:
    outline, _, body = zlib.decompress(packed).partition(b"\n")

    def bring_back(item: dict[str, Any]) -> Any:
        if list(item) != [ARRAY]:
            return item
        dtype, shape, offset = item[ARRAY]
        return np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape).copy()

    return json.loads(outline, object_hook=bring_back)
