"""Text files as people save them."""

from pathlib import Path

from twin.errors import InputError


def read_text(path: Path, max_bytes: int = 64 * 1024 * 1024) -> str:
    """A whole file, whatever its encoding, with `\\n` line ends."""
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(f"the file is over the limit of {max_bytes} bytes", path)
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except UnicodeError:
        raise InputError("not UTF-8 text", path) from None
