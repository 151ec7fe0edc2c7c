"""The live monitor: it feeds the bus to each site's monitor, and their alarms to the bus and the webhook."""

import gc
from contextlib import nullcontext

from services.acknowledger import Acknowledger
from services.bus import Bus, Connected, Disconnected, Received
from services.monitor_handover import Handover
from services.monitor_memory import MonitorMemory
from services.service import ServiceOptions
from services.webhook import Webhook
from twin.diagnosis.live import LiveMonitor
from twin.instants import wall_ms
from twin.messages import Message, Origin, Publisher, derived_boot
from twin.site.model import Site

_TICK_S = 0.02
_MAX_CATCHING_UP_MS = 20_000
# What has come waits no longer than this to be put in order.
_JUDGED_WITHIN_MS = 600


def serve(options: ServiceOptions) -> None:
    webhook = Webhook.from_environment()
    # The broker queues for this session while we are away. Two monitors of different sites must not share it.
    session = derived_boot(options.run or "", *sorted(site.id for site in options.sites))
    origin: Origin = "simulated" if options.scenario else "live"
    # Each run of a scenario begins with sound devices, so the last one has nothing to hand over.
    with (
        MonitorMemory(None if options.scenario else options.state_folder) as memory,
        webhook or nullcontext(),
        Bus(options, session=session, origin=origin) as bus,
    ):
        handover = Handover(memory, (site.id for site in options.sites))
        monitor = LiveMonitor(options.sites, lambda site: _publisher(bus, site, handover, webhook))
        owed = handover.take_over(monitor, wall_ms())
        if webhook:
            webhook.on_owed = handover.owe
            for alarm in owed:
                webhook.send(alarm)
        # Thousands of sites are millions of objects, which the collector would walk again and again.
        gc.freeze()
        _follow(bus, monitor, handover, webhook)
        handover.save_all(monitor)


def _publisher(bus: Bus, site: Site, handover: Handover, webhook: Webhook | None) -> Publisher:
    publisher = bus.publisher(site.id)
    publish = publisher.sink

    def pass_on(message: Message) -> None:
        publish(message)
        handover.note(message)
        if webhook and message.type == "alarm":
            webhook.send(message)

    publisher.sink = pass_on
    return publisher


def _follow(bus: Bus, monitor: LiveMonitor, handover: Handover, webhook: Webhook | None) -> None:
    """After connecting, nothing is judged until our own `online` comes back.

    The broker sends it after all that it had queued and retained, which includes our active alarms.
    """
    catching_up_until: int | None = None
    acknowledger = Acknowledger(bus)
    judging_since: int | None = None
    judged_until = 0
    monitor.disconnected()
    while bus.running:
        events = bus.poll(_TICK_S)
        now = wall_ms()
        # Only now have the last turn's alarms been sent, so the broker has them before the acknowledgement.
        acknowledger.after_poll(now, judged_until)
        for event in events:
            if isinstance(event, Received):
                message = event.message
                if message.boot != bus.boot:
                    monitor.receive(message, now, event.retained)
                elif catching_up_until and message.kind == "service" and not event.retained:
                    catching_up_until = now
            elif isinstance(event, Connected):
                catching_up_until = now + _MAX_CATCHING_UP_MS
            elif isinstance(event, Disconnected):
                catching_up_until = judging_since = None
                monitor.disconnected()
        if catching_up_until and now >= catching_up_until:
            catching_up_until, judging_since = None, now
            monitor.connected(now)
        monitor.tick(now)
        handover.save(monitor, now)
        if judging_since and now - judging_since >= _JUDGED_WITHIN_MS:
            judged_until = now - _JUDGED_WITHIN_MS
        if webhook:
            bus.status = {"webhook_backlog": webhook.backlog, "webhook_dropped": webhook.dropped}
    if judging_since:
        monitor.tick(wall_ms() + _JUDGED_WITHIN_MS)
        bus.acknowledge()
