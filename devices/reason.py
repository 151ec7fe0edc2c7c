"""Why a command is refused."""

from typing import Self


class Reason(str):
    """English text that remembers its phrase and what filled each `{}`, so that it can be translated.

    A value that is itself a `Reason` is translated too. Any other, such as an id, stays as it is.
    """

    phrase: str
    values: tuple[object, ...]

    def __new__(cls, phrase: str, *values: object) -> Self:
        reason = super().__new__(cls, phrase.format(*values) if values else phrase)
        reason.phrase, reason.values = phrase, values
        return reason
