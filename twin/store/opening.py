"""Opens the store that a user names."""

from pathlib import Path

from twin.store.base import Store, StoreError
from twin.store.journal import Journal


def open_store(text: str | Path, *, create: bool = False) -> Store:
    """A folder, or an InfluxDB address. Only writers pass `create`: to a reader, no store is an error."""
    scheme, separator, _ = str(text).partition("://")
    if separator:
        raise StoreError(
            f"'{scheme}://' is not a kind of store; give a folder or influxdb://host:port/database"
        )
    return Journal(Path(text).expanduser(), create=create)
