"""Stand-ins for the official images, built from Debian's packages, so the tests need no image registry.

One root file system plays Python, Mosquitto and InfluxDB. Railtwin's wheels are put in it from outside, so
building our own image on it needs no network.
"""

import hashlib
import shutil
import subprocess
import sys
import tarfile
import tomllib

import pytest

from tests.support import ROOT

PACKAGES = "python3,python3-venv,mosquitto,mosquitto-clients,influxdb,curl"
# What the official images provide, and the compose file relies on.
LAYOUT = (
    "install -d -o mosquitto -g mosquitto /mosquitto/data"
    " && install -d -o influxdb -g influxdb /var/lib/influxdb"
)


def docker(*arguments):
    done = subprocess.run(["docker", *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def require_docker():
    if (
        not shutil.which("docker")
        or subprocess.run(["docker", "info"], capture_output=True, check=False).returncode
    ):
        pytest.skip("no Docker engine")


def stand_in_image(scratch):
    """Its tag. It is built once, and again when the packages or the pins change."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    recipe = PACKAGES + LAYOUT + repr(wanted) + (ROOT / "constraints.txt").read_text()
    tag = f"railtwin-test-stand-in:{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
    if docker("images", "--quiet", tag):
        return tag
    if not shutil.which("mmdebstrap"):
        pytest.skip("Debian's mmdebstrap is needed to build stand-in images")
    archive, wheels = scratch / "root.tar", scratch / "wheels"
    download = [
        sys.executable,
        "-m",
        "pip",
        "download",
        "--quiet",
        "--python-version",
        "3.11",
        "--only-binary",
        ":all:",
    ]
    with subprocess.Popen([*download, "-c", ROOT / "constraints.txt", "-d", wheels, *wanted]) as downloading:
        options = [
            "--quiet",
            "--variant=apt",
            f"--include={PACKAGES}",
            f"--customize-hook=chroot $1 sh -c '{LAYOUT}'",
        ]
        subprocess.run(
            ["mmdebstrap", *options, "bookworm", archive, *_debian_mirror()],
            stdin=subprocess.DEVNULL,
            check=True,
        )
    assert downloading.returncode == 0
    with tarfile.open(archive, "a") as root:
        root.add(wheels, "./wheels")
    variables = "PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels PATH=/usr/sbin:/usr/bin"
    docker("import", "--change", f"ENV {variables}", archive, tag)
    archive.unlink()
    return tag


def _debian_mirror():
    """This machine's own, if it has one for that release."""
    targets = subprocess.check_output(
        ["apt-get", "indextargets", "--format", "$(REPO_URI) $(RELEASE)"], text=True
    )
    return [line.split()[0] for line in targets.splitlines() if line.endswith(" bookworm")][:1]
