"""The crossing cabinet, at its contacts.

    open ──demand──► lights and bell ──delay──► lowering ──► down (bell stops)
      ▲                                            ▲           │ clear for the opening delay
      └───────── fully up, lights out ◄── rising ──┴─ demand ◄─┘

Set the inputs, call `update(now)`, then read `contacts()` and `deadline`.
"""

from collections.abc import Sequence

from devices.crossing.barrier import Barrier
from devices.crossing.passage import ALL_CLEAR, Occupied, PassageProof
from devices.crossing.power import Power
from devices.crossing.settings import CrossingSettings
from devices.setting import earliest, ms
from devices.wear import Wear, worn

LAMPS = ("a1", "a2", "b1", "b2")


class Cabinet:
    def __init__(
        self, settings: CrossingSettings, outer_lengths_m: Sequence[tuple[float, float]] = ()
    ) -> None:
        """One pair of lengths, of sections 1 and 4, for each track. A station crossing has none."""
        self.settings = settings
        self.proofs = [PassageProof(settings, lengths) for lengths in outer_lengths_m]
        self.barrier = Barrier(settings.motor_cutout_s)
        self.power = Power(settings)

        self.tracks: list[Occupied] = [ALL_CLEAR for _ in self.proofs]
        self.notice = False
        """A demand from elsewhere: the interlocking, or a train on a station crossing."""
        self.buttons: set[str] = set()
        """Those that are down: `close`, `open`, `hold`, `obstruction`, `bell_off`, `night_mode`."""
        self.obstacle = False

        self.lamps_out: set[str] = set()
        self.flasher_ok = True
        self.fuse_ok = True
        self.logic_ok = True
        self.senses_trains = True
        self.drag: Wear | None = None

        self.warning = False
        self.deadline: int | None = None
        self._closing = False
        self._lowering = False
        self._warning_since = 0
        self._train_near = False
        self._reopen_at: int | None = None
        self._awaits_attendant = False

    def update(self, now: int) -> None:
        for proof, occupied in zip(self.proofs, self.tracks, strict=True):
            proof.update(now, occupied)
        self.barrier.advance(now)
        delayed_until = self._watch_approach(now)
        self._decide()
        if self._closing and not self.warning:
            self._warning_since = now
        lower_at = self._move_barrier(now) if self.settings.has_barriers else None
        self.warning = self._closing or not self.barrier.up
        self.deadline = earliest(
            delayed_until,
            lower_at,
            self._reopen_at,
            self.barrier.deadline,
            *(p.deadline for p in self.proofs),
        )

    def repair_drive(self, now: int) -> None:
        """A maintainer has seen to the drive, and restarts a motor that had cut out."""
        self.barrier.retry(now, self._travel_s(now))

    def _watch_approach(self, now: int) -> int | None:
        """Works the relay that says a train is near. Returns when a delayed warning is due."""
        demand, delayed_until = self.notice, None
        for proof in self.proofs:
            since = proof.approaching_since
            # The delay may put off a closing, but never lets a closed crossing open before a train.
            if since is not None and not self.warning and now < since + ms(self.settings.warning_delay_s):
                delayed_until = earliest(delayed_until, since + ms(self.settings.warning_delay_s))
            elif proof.demands_closing:
                demand = True
        if demand and self.senses_trains:
            self._train_near, self._reopen_at = True, None
        elif self._train_near:
            # A lost shunt must not open the road.
            if self._reopen_at is None:
                self._reopen_at = now + ms(self.settings.reopen_delay_s)
            if now >= self._reopen_at:
                self._train_near, self._reopen_at = False, None
        return delayed_until

    def _decide(self) -> None:
        opened = "open" in self.buttons
        if opened:
            self._awaits_attendant = False
        elif self._train_near and self.settings.opening == "attendant":
            self._awaits_attendant = True
        failed = not self.logic_ok or self.power.flat
        by_trains = (self._train_near and not opened) or self._awaits_attendant
        self._closing = failed or by_trains or "close" in self.buttons

    def _move_barrier(self, now: int) -> int | None:
        """Returns when the barriers are due to start down, if they are waiting for that."""
        lower_at = None
        if not self._closing:
            self._lowering = False
        elif not self.barrier.up:
            self._lowering = True
        elif self.settings.protection != "attended_barriers" or "close" in self.buttons:
            lower_at = self._warning_since + ms(self.settings.barrier_delay_s)
            if now >= lower_at:
                self._lowering, lower_at = "hold" not in self.buttons, None
        # With no current the barrier still falls by its weight, but nothing lifts it.
        unpowered = not self.fuse_ok and not self.barrier.up
        self.barrier.drive(now, self._lowering or unpowered, self._travel_s(now))
        return lower_at

    def _travel_s(self, now: int) -> float:
        sound_s = self.settings.barrier_travel_s
        return sound_s + worn(self.drag, now) * max(1.0, self.settings.motor_cutout_s - sound_s)

    def contacts(self) -> dict[str, bool]:
        buttons = self.buttons
        contacts = {
            "warning": self.warning,
            "bell": self._closing and not self.barrier.down and "bell_off" not in buttons,
        }
        if self.settings.has_barriers:
            contacts["barrier_up"] = self.barrier.up
            contacts["barrier_down"] = self.barrier.down
        if self.settings.white_light:
            by_the_road = any(track[1] or track[2] for track in self.tracks)
            contacts["white_light"] = self.flasher_ok and not (self.warning or by_the_road or self.lamps_out)
        return contacts | {
            "flasher_ok": self.flasher_ok,
            "lamp_a1_ok": "a1" not in self.lamps_out,
            "lamp_a2_ok": "a2" not in self.lamps_out,
            "lamp_b1_ok": "b1" not in self.lamps_out,
            "lamp_b2_ok": "b2" not in self.lamps_out,
            "feeder_main_ok": self.power.main_ok,
            "feeder_reserve_ok": self.power.reserve_ok,
            "night_mode": "night_mode" in buttons,
            "obstruction_signal": self.obstacle or "obstruction" in buttons,
            "button_close": "close" in buttons,
            "button_open": "open" in buttons,
            "button_hold": "hold" in buttons,
            "button_bell_off": "bell_off" in buttons,
        }
