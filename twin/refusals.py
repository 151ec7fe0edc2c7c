"""A command's result, with the reason for a refusal in English and in Ukrainian."""

from devices.reason import Reason
from twin.messages import Data, Message
from twin.refusals_uk import UKRAINIAN


def result_of(command: Message, refusal: Reason | None) -> Data:
    result = {"in_reply_to": command.data.get("id"), "accepted": refusal is None}
    return result | ({"reason": ""} if refusal is None else in_both_languages("reason", refusal))


def in_both_languages(key: str, reason: Reason) -> Data:
    return {key: str(reason), f"{key}_uk": in_ukrainian(reason)}


def in_ukrainian(reason: Reason) -> str:
    if reason.phrase not in UKRAINIAN:
        return str(reason)
    values = (in_ukrainian(value) if isinstance(value, Reason) else value for value in reason.values)
    return UKRAINIAN[reason.phrase].format(*values)
