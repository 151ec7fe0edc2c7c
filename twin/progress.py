"""How long work tells its caller how far it has come."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

T = TypeVar("T")

Show = Callable[[float], None]
"""Takes the part that is done, from 0 to 1."""


def unseen(done: float) -> None:
    """For when nobody is watching."""


def stage(show: Show, start: float, end: float) -> Show:
    """For a step that takes the whole from `start` to `end`."""
    return lambda done: show(start + done * (end - start))


def counted(items: Collection[T], show: Show) -> Iterator[T]:
    for done, item in enumerate(items):
        show(done / len(items))
        yield item
