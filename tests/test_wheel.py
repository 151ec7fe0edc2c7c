import subprocess
import sys
import zipfile

from tests.support import ROOT
from tests.support.processes import Process

PACKAGES = ("devices", "twin", "dashboards", "services")


def test_the_wheel_holds_every_file_of_the_packages_and_runs_the_demo_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    (wheel,) = tmp_path.glob("railtwin-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
        packed = {name for name in archive.namelist() if ".dist-info" not in name}
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))

    assert packed == {
        path.relative_to(ROOT).as_posix() for path in files if path.is_file() and path.suffix != ".pyc"
    }
    with Process("demo", "--port", 0, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "installed")}) as demo:
        demo.wait_for_output("http://")
        assert demo.stop() == 0
