import pytest

from services import monitor
from tests.support import EXAMPLES
from tests.support.brokers import Probe, mosquitto, nats, wait_until
from tests.support.live_inputs import Receiver, running
from tests.support.logs import KM12
from twin.site.loading import parse_site

HEALTHY = {"flasher_ok": True, "feeder_main_ok": True, "lamp_a1_ok": True}


def active(probe):
    return probe.find(site="km12", kind="monitor", type="state")[-1]["data"]["active"]


@pytest.mark.parametrize("start_broker", [mosquitto, nats])
def test_a_restart_keeps_active_alarms_and_misses_nothing(tmp_path, start_broker):
    with start_broker(tmp_path) as broker, Probe(broker.url) as probe:
        with running(monitor.serve, "monitor", broker, KM12):
            probe.wait_for(kind="monitor")
            probe.send("crossing", "X1", "state", HEALTHY | {"lamp_a1_ok": False})
            lamp = probe.wait_for(code="lamp_out")["data"]["id"]
            probe.send(
                "monitor",
                "alarms",
                "command",
                {"id": "c", "name": "acknowledge", "by": "duty", "alarm": lamp},
            )
            assert probe.wait_for(in_reply_to="c")["data"]["accepted"]

        # Neither is retained or sent again, so only the broker's queue can tell of them.
        probe.send("crossing", "X1", "measure", {"battery_v": 15.0})
        probe.send("crossing", "X1", "measure", {"battery_v": 15.0})

        with running(monitor.serve, "monitor", broker, KM12):
            probe.wait_for(code="battery_low")
            wait_until(lambda: len(active(probe)) >= 2)

    assert len(probe.find(code="lamp_out")) == 1
    assert not probe.find(code="data_gap")
    assert [one["acknowledged"]["by"] for one in active(probe) if one["id"] == lamp] == ["duty"]


def test_one_connection_serves_many_sites_and_posts_all_but_shelved_alarms(tmp_path, monkeypatch):
    text = (EXAMPLES / "km12.yaml").read_text(encoding="utf-8")
    others = [parse_site(text.replace("site: km12", f"site: s{number}")) for number in range(20)]
    shelve = {"id": "c", "name": "shelve", "by": "duty", "kind": "crossing", "device": "X1", "for_s": 600}
    with (
        Receiver() as receiver,
        mosquitto(tmp_path) as broker,
        Probe(broker.url) as probe,
        Probe(broker.url, site="s7") as other,
    ):
        monkeypatch.setenv("RAILTWIN_WEBHOOK", f"http://{receiver.host}/")
        with running(monitor.serve, "monitor", broker, KM12, *others):
            probe.wait_for(site="km12", kind="monitor")
            probe.client.publish("railtwin/v1/km12/crossing/X1/state", "not a message", 1)
            probe.send("monitor", "alarms", "command", shelve)
            assert probe.wait_for(in_reply_to="c")["data"]["accepted"]
            probe.send("crossing", "X1", "state", HEALTHY | {"lamp_a1_ok": False})
            probe.wait_for(site="km12", code="lamp_out", shelved=True)
            other.send("crossing", "X1", "state", HEALTHY | {"lamp_a1_ok": False})
            alarm = probe.wait_for(site="s7", code="lamp_out")
            wait_until(lambda: receiver.posts)

    assert receiver.posts[0][2] == alarm
    assert broker.log.read_text().count(" as railtwin-monitor-") == 1
