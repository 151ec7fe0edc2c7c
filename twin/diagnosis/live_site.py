"""One site on a live feed. It puts what arrives back in time order, and lets time pass while all is quiet."""

from operator import itemgetter

from devices.reason import Reason
from twin.diagnosis import desk
from twin.diagnosis.link import SILENCE_MS, SKEW_MS, Device, Link, PartialLinks
from twin.diagnosis.monitor import Monitor
from twin.diagnosis.watch import LONG_AGO
from twin.messages import Message, Publisher
from twin.site.model import Site

REORDER_MS = 100
# Emulated devices answer each other across processes, and their clock may run fast.
_SIMULATED_REORDER_MS = 400
# Retained states come in no order, and the list of active alarms has to be in before any is judged.
_SETTLE_MS = 500
# How long after a publisher's last word time is taken to pass for it: a heartbeat and a little.
_VOUCHED_MS = 6000
_TIMER_MARGIN_MS = 500
_LATE_MS = 5000
_COMMAND_AGE_MS = 30_000
_MAX_LINKS = 64
_MAX_WAITING = 100_000
_LONGEST_TURN_MS = 100

Waiting = tuple[int, int, Link, Message]
"""Its time at the site, the wall time of its release, its publisher, and the message."""
_RELEASE = itemgetter(1)


class LiveSite:
    def __init__(self, site: Site, publisher: Publisher) -> None:
        self.monitor = Monitor(site, publisher)
        self.desk = desk.Desk(self.monitor.board)
        self.wake: int | None = None
        """When the scheduler will next call `tick`."""
        self._links: dict[str, Link] = {}
        self._owners: dict[Device, Link] = {}
        self._states: dict[Device, Message] = {}
        self._waiting: list[Waiting] = []
        self._seeds: dict[Device, Message] = {}
        self._answered: dict[str, None] = {}
        self._partial = PartialLinks()
        self._hold_until = 0
        self._inherited: Message | None = None
        """The latest list of active alarms that an earlier monitor left."""
        self._taken_over = False
        self._commands: list[tuple[Message, int, bool]] = []
        self._serving = False
        self._pacer: Link | None = None
        """The publisher whose message last moved the site's time."""
        self._ahead_ms = 0
        """The site's time less the wall's."""

    def connected(self, wall: int) -> int:
        """Our own absence does not count against a publisher. Returns when to tick."""
        for link in self._links.values():
            link.heard = wall
        self._pacer = None
        self.desk.changed = True
        self._hold_until = wall + _SETTLE_MS
        return self._hold_until

    def receive(self, message: Message, arrived: int, retained: bool) -> int | None:
        """Returns when to tick, if this message calls for it."""
        device = (message.kind, message.device)
        if message.origin == "replayed":
            return None
        if device not in self.monitor.watches or message.type not in ("state", "measure"):
            return self._receive_other(message, arrived, retained)
        if retained:
            if message.type != "state":
                return None
            self._seeds[device] = message
            self._hold_until = max(self._hold_until, arrived + _SETTLE_MS)
            return self._hold_until
        link = self._links.get(message.boot) or self._add_link(message.boot, arrived)
        if 0 < message.seq <= link.seq and message.ts <= link.ts:
            return None
        if device not in link.devices:
            self._own(device, link)
        return self._queue(link, message, arrived)

    def _receive_other(self, message: Message, arrived: int, retained: bool) -> int | None:
        if message.boot == self.monitor.board.publisher.boot:
            return None
        link = self._links.get(message.boot) or self._add_link(message.boot, arrived)
        if message.kind == "service":
            link.service = message.device
        if not retained:
            link.heard = arrived
            self.monitor.gaps.count(self._site_time(arrived), message)
        if (message.kind, message.device) == (desk.KIND, desk.DEVICE):
            return self._at_desk(message, arrived, retained)
        if message.kind == "service" and message.type == "state" and message.data.get("online") is False:
            link.dead, link.proven = True, False
            self._waiting.append((max(link.ts, self.monitor.now), arrived + REORDER_MS, link, message))
            return arrived + REORDER_MS
        if message.type == "heartbeat" and not retained:
            link.beat(arrived, message.ts)
            if link.devices:
                return self._queue(link, message, arrived)
            link.dead, link.proven = False, True
        return arrived if self.desk.changed else None

    def _queue(self, link: Link, message: Message, arrived: int) -> int:
        monitor, ts = self.monitor, message.ts
        link.heard, link.lag_ms = arrived, arrived - ts
        if not link.proven:
            link.prove(monitor.board, self._site_time(arrived))
        live = message.origin == "live"
        if live and (link.doubted or not -SKEW_MS <= link.lag_ms <= SKEW_MS):
            link.check_clock(monitor.board, self._site_time(arrived), arrived)
            if link.skew_ms and self._has_true_clock(arrived):
                ts += link.skew_ms
        if message.seq:
            link.seq, link.ts = message.seq, message.ts
            monitor.gaps.count(ts, message)
        release = arrived + (REORDER_MS if live else _SIMULATED_REORDER_MS)
        self._waiting.append((ts, release, link, message))
        if len(self._waiting) > _MAX_WAITING:
            self._release(release)
        return release

    def _add_link(self, boot: str, arrived: int) -> Link:
        if len(self._links) >= _MAX_LINKS + len(self._owners):
            self._links = {key: link for key, link in self._links.items() if link.devices}
        link = self._links[boot] = Link(boot, arrived)
        return link

    def _own(self, device: Device, link: Link) -> None:
        if former := self._owners.get(device):
            del former.devices[device]
        self._owners[device] = link
        link.devices[device] = None
        if link.proven:
            link.vouch_for(self.monitor.board, self._site_time(link.heard), device)

    def _has_true_clock(self, wall: int) -> bool:
        links = self._links.values()
        return any(
            each.devices and abs(each.lag_ms) <= SKEW_MS and wall - each.heard < SILENCE_MS for each in links
        )

    def _site_time(self, wall: int) -> int:
        return max(self.monitor.now, wall + self._ahead_ms)

    def _at_desk(self, message: Message, arrived: int, retained: bool) -> int:
        """What a killed monitor had not acknowledged comes again, its own lists too, and not as retained."""
        if message.type == "command":
            self._commands.append((message, arrived, retained))
        elif (
            message.type == "state"
            and (retained or not self._serving)
            and (self._inherited is None or message.ts >= self._inherited.ts)
        ):
            self._inherited = message
        return arrived

    def _serve_desk(self, wall: int) -> None:
        self._serving = True
        if self._inherited and not self._taken_over:
            self._taken_over = True
            for alarm in self.desk.restore(self._inherited.data):
                self.monitor.board.restore(self._site_time(wall), alarm)
        while self._commands:
            self._answer(*self._commands.pop(0))

    def _answer(self, message: Message, arrived: int, retained: bool) -> None:
        now = self._site_time(arrived)
        if (name := str(message.data.get("id"))) not in self._answered:
            self._answered = dict.fromkeys([*self._answered, name][-32:])
            # A console may stamp it by the wall or by a simulation's clock, which may run fast.
            by_site = self._ahead_ms != 0 and -_COMMAND_AGE_MS < message.ts - now < 100 * _COMMAND_AGE_MS
            old = abs(arrived - message.ts) > _COMMAND_AGE_MS and not by_site
            refusal = Reason("an old command is refused") if old else None
            refusal = Reason("a retained command is refused") if retained else refusal
            self.desk.answer(now, message, refusal)

    def tick(self, wall: int) -> int:
        """Do what is due, and say when to be called next."""
        if wall < self._hold_until:
            return self._hold_until
        self._serve_desk(wall)
        if self._seeds:
            self._plant_seeds(wall)
        if self._waiting:
            self._release(wall)
        wake = self._check_silence(wall)
        if self._partial.since:
            wake = min(
                wake, self._partial.check(self.monitor.board, self._site_time(wall), wall, self._owners)
            )
        if self._waiting:
            # Each turn goes through all that wait, so a flood is taken in fewer and larger turns.
            pause_ms = min(len(self._waiting), _LONGEST_TURN_MS)
            wake = max(min(map(_RELEASE, self._waiting)), wall + pause_ms)
        elif (due := self.monitor.deadline) is not None:
            wake = min(wake, self._pass_time(wall, due))
        if self.desk.has_shelves:
            self.desk.expire(self._site_time(wall))
            wake = min(wake, wall + 1000)
        if self.desk.changed:
            self.desk.publish(self._site_time(wall))
        return wake

    def _plant_seeds(self, wall: int) -> None:
        """Retained states say how things stand. They are neither events nor signs of life."""
        monitor = self.monitor
        first_queued: dict[Device, int] = {}
        for _, _, _, message in self._waiting:
            if message.type == "state":
                first_queued.setdefault((message.kind, message.device), message.ts)
        seeds = {
            device: seed
            for device, seed in self._seeds.items()
            if self._is_news(device, seed) and seed.ts < first_queued.get(device, seed.ts + 1)
        }
        self._seeds = {}
        if not seeds:
            return
        latest = max(seed.ts for seed in seeds.values())
        if self._pacer is None and any(seed.origin != "live" for seed in seeds.values()):
            self._ahead_ms = latest - wall
        monitor.forget(seeds)
        monitor.advance(min([latest, wall + self._ahead_ms, *first_queued.values()]))
        for device, seed in seeds.items():
            link = self._links.get(seed.boot) or self._add_link(seed.boot, wall)
            if device not in self._owners:
                self._own(device, link)
            self._note_state(monitor.now, wall, seed)
            if not link.dead:
                monitor.report(device, seed.data)
        monitor.advance(monitor.now)

    def _note_state(self, now: int, wall: int, message: Message) -> None:
        device = (message.kind, message.device)
        self._states[device] = message
        self._partial.note(self.monitor.board, now, wall, device, message.data)

    def _is_news(self, device: Device, seed: Message) -> bool:
        known = self._states.get(device)
        return known is None or (seed.seq > known.seq if seed.boot == known.boot else seed.ts > known.ts)

    def _release(self, wall: int) -> None:
        monitor, waiting = self.monitor, self._waiting
        if waiting[-1][1] <= wall and waiting[0][1] <= wall:
            ready, self._waiting = waiting, []
        else:
            cutoff = max((entry[0] for entry in waiting if entry[1] <= wall), default=LONG_AGO)
            ready = [entry for entry in waiting if entry[0] <= cutoff]
            self._waiting = [entry for entry in waiting if entry[0] > cutoff]
        if len(ready) > 1:
            ready.sort(key=itemgetter(0))
        for ts, _, link, message in ready:
            if message.kind == "service" and message.type == "state":
                self._forget(link)
                continue
            if ts < monitor.now - _LATE_MS and not self._place_late(ts, link, message):
                continue
            if ts >= monitor.now:
                self._pacer = link
                self._ahead_ms = ts - message.ts - link.lag_ms
            if link.forgotten:
                self._recall(link)
            if message.type == "state":
                self._note_state(max(ts, monitor.now), wall, message)
            monitor.take(ts, message)
        monitor.advance(monitor.now)

    def _place_late(self, ts: int, link: Link, message: Message) -> bool:
        """Either the site's time starts anew from this message, or it is too late to be put in order."""
        pacer = self._pacer
        if pacer is None or pacer is link or pacer.dead or not pacer.devices:
            self.monitor.begin(ts)
            for each in self._links.values():
                if not each.forgotten:
                    self._recall(each)
            return True
        if message.type == "state":
            self.monitor.forget([(message.kind, message.device)])
        return message.type != "heartbeat"

    def _forget(self, link: Link) -> None:
        link.forgotten = True
        self.monitor.forget(link.devices)

    def _recall(self, link: Link) -> None:
        """It is the same boot, whose `seq` would show a loss, so what it last said still stands."""
        link.forgotten = False
        for device in link.devices:
            if (state := self._states.get(device)) and state.boot == link.boot:
                self.monitor.report(device, state.data)
        self.monitor.advance(self.monitor.now)

    def _check_silence(self, wall: int) -> int:
        wake = wall + 4 * SILENCE_MS
        for link in self._links.values():
            if link.devices and not link.lost:
                if wall - link.heard >= SILENCE_MS:
                    self._forget(link)
                    link.lose(self.monitor.board, self._site_time(wall), wall - link.heard)
                elif link.heard + SILENCE_MS < wake:
                    wake = link.heard + SILENCE_MS
        return wake

    def _pass_time(self, wall: int, due: int) -> int:
        """Run the timers of a quiet site, as far as a publisher vouches that nothing has happened."""
        pacer = self._pacer
        if pacer is None or pacer.dead or not pacer.keeps_pace or wall - pacer.heard > _VOUCHED_MS:
            return wall + SILENCE_MS
        offset_ms = self._ahead_ms - _TIMER_MARGIN_MS
        if due <= wall + offset_ms:
            self.monitor.advance(wall + offset_ms)
            due = self.monitor.deadline or wall + offset_ms + SILENCE_MS
        return due - offset_ms
