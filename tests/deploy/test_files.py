import re
import stat
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import yaml

from deploy.certificates import still_serves
from deploy.secret_files import prepare_secrets
from tests.support import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != "mosquitto-passwords"}


def test_every_secret_that_the_compose_file_names_is_made_private_and_unlike_any_other(tmp_path):
    for name in ("one", "other"):
        prepare_secrets(tmp_path / name)
    one, other = contents(tmp_path / "one"), contents(tmp_path / "other")

    assert set(COMPOSE["secrets"]) <= {*one, "mosquitto-passwords"}
    assert set(one.values()) & set(other.values()) == {""}
    assert stat.S_IMODE((tmp_path / "one").stat().st_mode) == 0o700


def test_secrets_are_kept_and_only_a_new_host_name_renews_the_servers_certificates(tmp_path):
    prepare_secrets(tmp_path)
    before = contents(tmp_path)
    prepare_secrets(tmp_path)
    assert contents(tmp_path) == before

    prepare_secrets(tmp_path, ["twin.test"])
    after = contents(tmp_path)
    assert {name for name in after if after[name] != before[name]} == {
        "mosquitto.crt",
        "mosquitto.key",
        "influxdb.crt",
        "influxdb.key",
    }
    assert still_serves(after["mosquitto.crt"], ["twin.test", "127.0.0.1"])


def test_official_images_are_pinned_and_ports_are_on_loopback_by_default():
    for name in ("mosquitto", "influxdb", "grafana"):
        assert re.fullmatch(r"\$\{\w+_IMAGE:-[\w/-]+:\d+\.\d+\.\d+\}", COMPOSE["services"][name]["image"])
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", [])]
    assert len(ports) == 4 and all(port.startswith("${RAILTWIN_BIND:-127.0.0.1}:") for port in ports)


def test_compose_reads_the_file_before_any_secret_is_made():
    command = [files("compose") / "docker-compose", "--profile", "gateway", "config", "--services"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)

    assert set(done.stdout.split()) == set(COMPOSE["services"]), done.stderr


def test_the_dockerfile_passes_hadolint():
    command = [Path(sys.executable).with_name("hadolint"), ROOT / "deploy" / "Dockerfile"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)

    assert done.returncode == 0, done.stdout
