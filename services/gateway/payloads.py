"""The value in somebody else's MQTT payload: plain text, or a place in a JSON document."""

import re
from typing import Any

import msgspec

from twin.site.fields import Raw, parse_raw

MAX_PAYLOAD_BYTES = 256 * 1024


def payload_value(payload: bytes, path: str | None) -> Raw | None:
    """None if the document does not mention it, as in an update of other values. Raises `ValueError`."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"the payload is over the limit of {MAX_PAYLOAD_BYTES} bytes")
    text = payload.decode("utf-8-sig").strip(" \t\r\n\0")
    if not text:
        raise ValueError("the payload is empty")
    if not path and not text.startswith(("{", "[", '"')):
        return parse_raw(text)
    try:
        value: Any = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError):
        raise ValueError("the payload is not JSON") from None
    if path and isinstance(value, dict) and path in value:
        value = value[path]
    elif path:
        for step in re.findall(r"[^.\[\]/]+", path.removeprefix("$")):
            if isinstance(value, dict) and step in value:
                value = value[step]
            elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
                value = value[int(step)]
            else:
                return None
    if value is None or isinstance(value, dict | list):
        raise ValueError("the value is null" if value is None else "give a 'path' that leads to one value")
    return parse_raw(str(value))
