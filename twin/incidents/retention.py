"""Retention: what was stored long ago goes, unless it is the evidence of an incident."""

from twin.incidents.incident import list_incidents
from twin.store.base import Store

DEFAULT_DAYS = 90
_DAY_MS = 86_400_000


def apply_retention(store: Store, now: int, days: float = DEFAULT_DAYS) -> int:
    """Says how many messages went."""
    return store.expire(now - round(days * _DAY_MS), [incident.period for incident in list_incidents(store)])
