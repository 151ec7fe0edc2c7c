"""Notices messages that never came, by the skip in their publisher's `seq`."""

from twin.diagnosis.board import Board
from twin.diagnosis.finding import Finding, Words
from twin.messages import Message

_GAP_HOLD_MS = 60_000
_MAX_PUBLISHERS = 64


class Gaps:
    __slots__ = ("_board", "_first_device", "_last_seq")

    def __init__(self, board: Board) -> None:
        self._board = board
        self._last_seq: dict[str, int] = {}
        self._first_device: dict[str, tuple[str, str]] = {}

    def count(self, now: int, message: Message) -> None:
        """A publisher is followed from its first report on a device. Imported rows have no running count."""
        seq, seen = message.seq, self._last_seq
        last = seen.get(message.boot)
        if last is None:
            reports = message.type in ("state", "measure") and self._board.knows(message.kind, message.device)
            if seq and reports and message.origin != "imported":
                if len(seen) >= _MAX_PUBLISHERS:
                    oldest = next(iter(seen))
                    del seen[oldest], self._first_device[oldest]
                seen[message.boot] = seq
                self._first_device[message.boot] = (message.kind, message.device)
        elif seq > last:
            seen[message.boot] = seq
            if seq > last + 1:
                self._raise(now, message, last)

    def _raise(self, now: int, message: Message, last: int) -> None:
        board, missing = self._board, message.seq - last - 1
        kind, device = message.kind, message.device
        if not board.knows(kind, device):
            kind, device = self._first_device[message.boot]
        text = Words(
            f"Messages missing: {missing}; none may be. `seq` went from {last} to {message.seq}.",
            f"Пропущено повідомлень: {missing}; пропусків не має бути. "
            f"`seq` змінився з {last} на {message.seq}.",
        )
        suspect = Words(
            f"link from the publisher of {device} ({message.boot})",
            f"канал зв'язку джерела даних {device} ({message.boot})",
        )
        finding = Finding("data_gap", text, suspect, missing, 0, "messages")
        # A lossy link is one alarm, whichever devices its gaps fall on.
        alarm = board.doubt if board.doubt and board.doubt.data.get("part") == message.boot else None
        if alarm is None:
            alarm = board.raise_alarm(now, kind, device, finding._replace(part=message.boot))
        board.doubt = alarm
        board.keep(alarm)
        board.release(now, alarm, _GAP_HOLD_MS)
