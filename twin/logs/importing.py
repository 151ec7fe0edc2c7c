"""Brings a log into a store, all of it or none."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from twin.logs.diagnosing import open_log
from twin.logs.message_file import is_message_file, read_message_file
from twin.logs.message_import import numbered, revise_for_messages
from twin.logs.reading import Reading
from twin.logs.recorder_log import read_recorder_log
from twin.logs.revision import Imported, Overtaken, Revision
from twin.logs.row_import import revise_for_rows
from twin.logs.spool import Spool
from twin.messages import Message
from twin.site.model import Site
from twin.store.base import Store


def import_log(site: Site, path: Path, open_store: Callable[[], Store], reading: Reading) -> Imported:
    """The store is opened only once the log has been found sound."""
    with open_log(path) as file:
        while True:
            try:
                return _import(site, file, path, open_store, reading)
            except Overtaken:
                reading = replace(reading, warn=lambda _: None)


def _import(
    site: Site, file: BinaryIO, path: Path, open_store: Callable[[], Store], reading: Reading
) -> Imported:
    result = Imported()
    with Spool[Message](Message) as messages:
        first = None
        if is_message_file(file, path):
            for message in numbered(read_message_file(file, path, site, reading, to_store=True), path):
                result.first, result.last = result.first if messages else message.ts, message.ts
                messages.append(message)
        else:
            instants = read_recorder_log(file, path, site, reading)
            first = next(instants, None)
        with open_store() as store, Revision(site, store, reading, result) as revision:
            if first:
                result.first = first.ts
                revise_for_rows(revision, first.ts, chain([first], instants))
            elif result.first is not None and result.last is not None:
                revise_for_messages(revision, messages, result.first, result.last)
            revision.commit()
    return result
