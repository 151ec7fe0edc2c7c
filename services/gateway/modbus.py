"""Polls Modbus TCP units. Each has its own connection and task, so a dead one holds up no other."""

import asyncio
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Self

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from services.gateway.registers import Batch, from_words, plan_batches
from twin.instants import wall_ms
from twin.site.fields import Raw
from twin.site.inputs import ModbusSource

log = logging.getLogger("railtwin")

Polled = dict[ModbusSource, Raw | None]
"""None where the value could not be read."""

# An unchanged poll is passed on this often, so that steady readings are still reported.
_REPEAT_S = 1.0
# One lost answer is retried at once. After a second, the unit's inputs are unknown.
_RETRY_S = (0.0, 0.25, 0.5, 1.0, 2.0)
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3


class _Unit:
    def __init__(self, sources: list[ModbusSource], deliver: Callable[[int, Polled], None]) -> None:
        self._sources, self._deliver = sources, deliver
        self._host, self._port, self._unit = sources[0].host, sources[0].port, sources[0].unit
        self._name = f"Modbus unit {self._unit} at {self._host}:{self._port}"
        self._period_s = min(source.poll_s for source in sources)
        self._timeout_s = max(source.timeout_s for source in sources)
        self._batches = plan_batches(sources)
        self._refused: set[ModbusSource] = set()
        self._failures = 0

    async def run(self) -> None:
        while True:
            try:
                await self._connect_and_poll()
            except (ModbusException, OSError, UnicodeError) as error:
                self._failures += 1
                if self._failures == 2:
                    reason = "it does not answer" if isinstance(error, ModbusException) else error
                    log.warning("%s is lost: %s; trying again", self._name, reason)
                    self._deliver(wall_ms(), dict.fromkeys(self._sources))
            await asyncio.sleep(_RETRY_S[min(self._failures, len(_RETRY_S)) - 1])

    async def _connect_and_poll(self) -> None:
        """It ends only by raising. Alone, pymodbus waits out its timeout when the connection closes."""
        closed = asyncio.Event()
        client = AsyncModbusTcpClient(
            self._host,
            port=self._port,
            timeout=self._timeout_s,
            retries=0,
            reconnect_delay=0,
            trace_connect=lambda connected: None if connected else closed.set(),
        )
        tasks: list[asyncio.Task[object]] = []
        try:
            if not await client.connect():
                raise ConnectionError("it takes no connection")
            tasks = [asyncio.create_task(self._keep_polling(client)), asyncio.create_task(closed.wait())]
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            if tasks[0].done():
                tasks[0].result()
            raise ConnectionError("it closed the connection")
        finally:
            for task in tasks:
                task.cancel()
            client.close()

    async def _keep_polling(self, client: AsyncModbusTcpClient) -> None:
        before: Polled = {}
        repeat_at = 0.0
        while True:
            started = time.monotonic()
            polled: Polled = {}
            for batch in list(self._batches):
                polled |= await self._read(client, batch)
            if self._failures >= 2:
                log.info("%s answers", self._name)
            self._failures = 0
            if polled != before or started >= repeat_at:
                before, repeat_at = polled, started + _REPEAT_S
                self._deliver(wall_ms(), polled)
            await asyncio.sleep(started + self._period_s - time.monotonic())

    async def _read(self, client: AsyncModbusTcpClient, batch: Batch) -> Polled:
        read = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
        }[batch.area]
        answer = await read(batch.address, count=batch.size, device_id=self._unit)
        if answer.isError():
            return await self._read_refused(client, batch, answer.exception_code)
        words = [int(bit) for bit in answer.bits] if batch.sources[0].holds_bits else answer.registers
        if len(words) < batch.size:
            raise ConnectionError("its answer is too short")
        places = ((source, source.address - batch.address) for source in batch.sources)
        return {source: from_words(source, words[at : at + source.width]) for source, at in places}

    async def _read_refused(self, client: AsyncModbusTcpClient, batch: Batch, code: int) -> Polled:
        """A wrong address costs its own input and no other."""
        if code not in (_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE):
            raise ConnectionError(f"it answers with Modbus exception {code}")
        if len(batch.sources) > 1:
            first, second = batch.halves()
            place = self._batches.index(batch)
            self._batches[place : place + 1] = [first, second]
            return await self._read(client, first) | await self._read(client, second)
        if batch.sources[0] not in self._refused:
            self._refused.add(batch.sources[0])
            log.warning("%s has no %s address %d (exception %d)", self._name, batch.area, batch.address, code)
        return {batch.sources[0]: None}


class Pollers:
    """Runs in a thread of its own, from which it calls `deliver` with each poll and its wall time."""

    def __init__(self, sources: Iterable[ModbusSource], deliver: Callable[[int, Polled], None]) -> None:
        by_unit = defaultdict(list)
        for source in sources:
            by_unit[source.host, source.port, source.unit].append(source)
        self._units = [_Unit(own, deliver) for own in by_unit.values()]
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), name="modbus", daemon=True)

    def __enter__(self) -> Self:
        # It would log every failed attempt; a unit is reported here once when lost and once when back.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(3)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    async def _run(self) -> None:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(unit.run()) for unit in self._units]
            while not self._stopping.is_set():
                await asyncio.sleep(0.1)
            # A timeout that fires in the same instant can swallow a cancellation.
            while tasks := [task for task in tasks if task.cancel()]:
                await asyncio.sleep(0.01)
