"""The two plain programs that the recorder is measured against: `PORT COUNT [INFLUXDB_PORT]`."""

import http.client
import json
import sys
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion


def main(port: int, count: int, influx_port: int | None = None) -> None:
    influx = http.client.HTTPConnection("127.0.0.1", influx_port)

    def post(path: str, body: str) -> None:
        influx.request("POST", path, body.encode())
        answer = influx.getresponse()
        assert answer.read() is not None and answer.status < 300

    def discard(_client: Client, _data: Any, _packet: MQTTMessage) -> None:
        nonlocal count
        count -= 1
        if not count:
            print("done", flush=True)

    def write(client: Client, data: Any, packet: MQTTMessage) -> None:
        message = json.loads(packet.payload)
        fields = ",".join(f"{name}={json.dumps(value)}" for name, value in message["data"].items())
        post(
            "/write?db=plain", f"{message['kind']},site={message['site']},device={message['device']} {fields}"
        )
        discard(client, data, packet)

    if influx_port:
        post("/query?q=CREATE+DATABASE+plain", "")
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = write if influx_port else discard
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", port)
    client.subscribe("railtwin/v1/#", 1)
    client.loop_forever()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
