"""Notices messages that never came, by the skip in their publisher's `seq`."""

from twin.diagnosis.board import Board
from twin.diagnosis.finding import Finding, Words
from twin.messages import TRUTH_KINDS, Message

_GAP_HOLD_MS = 60_000
_MAX_PUBLISHERS = 64


class Gaps:
    __slots__ = ("_board", "_last_seq")

    def __init__(self, board: Board) -> None:
        self._board = board
        self._last_seq: dict[str, int] = {}

    def count(self, now: int, message: Message) -> None:
        """A publisher is followed from where it is first heard. Imported rows have no running count."""
        seq, seen = message.seq, self._last_seq
        last = seen.get(message.boot)
        if last is None:
            if seq and message.origin != "imported":
                if len(seen) >= _MAX_PUBLISHERS:
                    del seen[next(iter(seen))]
                seen[message.boot] = seq
        elif seq > last:
            seen[message.boot] = seq
            if seq > last + 1 and message.kind not in TRUTH_KINDS and message.type != "alarm":
                self._raise(now, message, last)

    def _raise(self, now: int, message: Message, last: int) -> None:
        board, missing = self._board, message.seq - last - 1
        text = Words(
            f"Messages missing: {missing}; none may be. `seq` went from {last} to {message.seq}.",
            f"Пропущено повідомлень: {missing}; пропусків не має бути. "
            f"`seq` змінився з {last} на {message.seq}.",
        )
        suspect = Words(
            f"link from the publisher of {message.device} ({message.boot})",
            f"канал зв'язку джерела даних {message.device} ({message.boot})",
        )
        finding = Finding("data_gap", text, suspect, missing, 0, "messages")
        # A lossy link is one alarm, whichever devices its gaps fall on.
        alarm = board.doubt if board.doubt and board.doubt.data.get("part") == message.boot else None
        if alarm is None:
            alarm = board.raise_alarm(now, message.kind, message.device, finding._replace(part=message.boot))
        board.doubt = alarm
        board.keep(alarm)
        board.release(now, alarm, _GAP_HOLD_MS)
