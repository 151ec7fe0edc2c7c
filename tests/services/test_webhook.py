import base64

import pytest

from services import webhook as module
from services.broker import free_port
from services.webhook import Webhook
from tests.support.brokers import wait_until
from tests.support.live_inputs import Receiver
from twin.errors import InputError
from twin.messages import Message

QUICKLY = (0.01,)


def alarm(name, **more):
    return Message(0, "km12", "crossing", "X1", "alarm", "b", 1, "live", {"id": name, "active": True, **more})


def posted(receiver):
    return [body["data"]["id"] for _, _, body in receiver.posts]


def test_alarms_are_retried_in_order_and_the_secret_is_not_logged(logged):
    with (
        Receiver(503, 429) as receiver,
        Webhook(f"http://duty:s3cret@{receiver.host}/hook/s3cret?token=s3cret", QUICKLY) as webhook,
    ):
        for one in (alarm("a"), alarm("b", shelved=True), alarm("c")):
            webhook.send(one)
        wait_until(lambda: webhook.delivered == 2)

    path, headers, _ = receiver.posts[0]
    assert posted(receiver) == ["a", "a", "a", "c"]
    assert path == "/hook/s3cret?token=s3cret"
    assert headers["Authorization"] == f"Basic {base64.b64encode(b'duty:s3cret').decode()}"
    assert headers["Idempotency-Key"] == "a-raised"
    assert "HTTP 503" in logged.text
    assert "s3cret" not in logged.text


def test_a_receiver_that_is_away_is_reported_without_the_secret(logged, monkeypatch):
    monkeypatch.setattr(module, "_FAREWELL_S", 0)
    with Webhook(f"http://127.0.0.1:{free_port()}/s3cret", QUICKLY) as webhook:
        webhook.send(alarm("a"))
        wait_until(lambda: "trying again" in logged.text)

    assert "1 alarms have not reached" in logged.text
    assert "s3cret" not in logged.text


@pytest.mark.parametrize("status", [302, 400])
def test_a_refused_alarm_does_not_hold_back_the_next(status):
    with Receiver(status) as receiver, Webhook(f"http://{receiver.host}/", QUICKLY) as webhook:
        webhook.send(alarm("a"))
        webhook.send(alarm("b"))
        wait_until(lambda: webhook.delivered)

    assert (posted(receiver), webhook.dropped) == (["a", "b"], 1)


def test_a_receiver_that_hangs_blocks_nobody_and_the_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(module, "MAX_WAITING", 3)
    with Receiver() as receiver, Webhook(f"http://{receiver.host}/", QUICKLY) as webhook:
        receiver.open.clear()
        for name in "abcdefgh":
            webhook.send(alarm(name))
        assert not receiver.posts
        receiver.open.set()
        wait_until(lambda: not webhook.backlog)

    assert posted(receiver)[-3:] == ["f", "g", "h"]
    assert webhook.delivered + webhook.dropped == 8 > webhook.delivered


def test_the_address_may_come_from_a_file_and_a_bad_one_is_not_echoed(tmp_path, monkeypatch):
    (tmp_path / "hook").write_text("file:///s3cret\n")
    monkeypatch.setenv("RAILTWIN_WEBHOOK_FILE", str(tmp_path / "hook"))

    with pytest.raises(InputError, match="must be an http") as caught:
        Webhook.from_environment()
    assert "s3cret" not in str(caught.value)
