"""Seals bytes with a key that only this user has, so that what returns from a store is known for our own."""

import hmac
import os
import secrets
from contextlib import suppress
from functools import cache
from pathlib import Path

_KEY_BYTES = _SEAL_BYTES = 32


def sealed(content: bytes) -> bytes:
    return hmac.digest(_key(), content, "sha256") + content


def unsealed(data: bytes) -> bytes | None:
    """None if somebody else sealed it, or it has changed since."""
    content = data[_SEAL_BYTES:]
    return content if hmac.compare_digest(sealed(content), data) else None


@cache
def _key() -> bytes:
    """Where no key can be kept, each process has its own."""
    fresh = secrets.token_bytes(_KEY_BYTES)
    with suppress(OSError, RuntimeError):
        file = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "railtwin", "checkpoint-key")
        if file.exists() and len(kept := file.read_bytes()) == _KEY_BYTES:
            return kept
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(file, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
            stream.write(fresh)
    return fresh
