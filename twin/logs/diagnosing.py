"""The alarms in a log."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from twin.errors import InputError
from twin.logs.history import LogHistory, file_history, is_monitors
from twin.logs.message_file import is_message_file, read_message_file
from twin.logs.reading import MAX_LOG_BYTES, Reading
from twin.logs.recorder_log import read_recorder_log
from twin.messages import Message
from twin.site.model import Site
from twin.text import open_binary


@contextmanager
def open_log(path: Path) -> Iterator[BinaryIO]:
    with open_binary(path) as file:
        if file.seek(0, 2) > MAX_LOG_BYTES:
            raise InputError(f"the file is over the limit of {MAX_LOG_BYTES} bytes; split it", path)
        yield file


def read_history(site: Site, path: Path, reading: Reading) -> Iterator[Message]:
    """A recorder log's or a message file's messages, with the monitor's own, in time order.

    Alarms and passages that the file already holds are left out, as the monitor finds them anew.
    """
    with open_log(path) as file:
        if is_message_file(file, path):
            for message, is_own in file_history(site, read_message_file(file, path, site, reading)):
                if is_own or not is_monitors(message):
                    yield message
        else:
            yield from LogHistory(site).messages(read_recorder_log(file, path, site, reading))


def diagnose(site: Site, path: Path, reading: Reading) -> Iterator[Message]:
    return (message for message in read_history(site, path, reading) if message.type == "alarm")
