"""A service touches its health file while it is on the broker and doing its job.

`python -m services.health` is the container's health check: it exits with 0 if that was recent.
"""

import contextlib
import os
import sys
import time
from pathlib import Path

MAX_AGE_S = 15


def report_health(file: Path) -> None:
    # A full disk must not stop the service; the file then ages, which is the truth.
    with contextlib.suppress(OSError):
        file.touch()


def is_healthy(file: Path) -> bool:
    try:
        return time.time() - file.stat().st_mtime < MAX_AGE_S
    except OSError:
        return False


if __name__ == "__main__":
    name = os.environ.get("RAILTWIN_HEALTH_FILE")
    if not name:
        sys.exit("RAILTWIN_HEALTH_FILE is not set")
    sys.exit(0 if is_healthy(Path(name)) else f"the service has not been well in the last {MAX_AGE_S} s")
