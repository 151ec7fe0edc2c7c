"""A log goes into a real InfluxDB by the command line, and the console shows it from there."""

import pytest

from tests.support import EXAMPLES
from tests.support.console import running_console
from tests.support.influx import Influx
from tests.support.records import in_process

SITE, LOG = EXAMPLES / "km12.yaml", EXAMPLES / "km12-log.csv"


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """A folder that took the log whole, and a database that took its end first, and then all of it twice."""
    folder = tmp_path_factory.mktemp("stores")
    rows = LOG.read_text("utf-8").splitlines(keepends=True)
    (folder / "end.csv").write_text("".join(rows[:1] + rows[20:]), "utf-8")
    with Influx(folder) as server:
        address = server.address()
        in_process("import", SITE, LOG, "--store", folder / "store")
        for log in (folder / "end.csv", LOG, LOG):
            in_process("import", SITE, log, "--store", address)
        yield folder / "store", address


def test_overlapping_imports_leave_influxdb_as_one_import_leaves_a_folder(stores):
    in_folder, in_influx = (in_process("export", "--store", store).stdout.splitlines() for store in stores)

    assert sorted(in_influx) == sorted(in_folder)
    assert sum('"short_warning"' in line for line in in_influx) == 2


def test_the_console_replays_and_reports_from_influxdb(stores, broker, km12):
    with running_console(broker, km12, store=stores[1]) as console:
        (incident,) = console.get("/api/v1/incidents").json()
        states = console.get("/api/v1/state?at=2026-01-15T08:15:36").json()
        step = console.get("/api/v1/step?at=2026-01-15T08:15:00&direction=next").json()
        report = console.get("/api/v1/report", params={"id": incident["id"]}).text

    assert incident["codes"] == ["short_warning"]
    assert [one["device"] for one in states if one["data"].get("occupancy") == "occupied"] == ["A2", "A3"]
    assert step["ts"] == "2026-01-15T06:15:09.000Z"
    assert "27.0 s" in report
