"""The stack's passwords and certificates, one to a file. A file that is there is kept."""

import base64
import hashlib
import secrets
from collections.abc import Sequence
from pathlib import Path

from deploy.access_list import ACCOUNTS
from deploy.certificates import Pair, make_authority, make_server, still_serves

_PASSWORDS = (
    *(f"broker-{account}" for account in ACCOUNTS),
    *(f"influxdb-{account}" for account in ("admin", "recorder", "reader")),
    "console-operator",
    "console-viewer",
    "grafana-admin",
    "grafana-secret-key",
)
_FILLED_IN_BY_HAND = ("webhook", "influxdb-token", "cameras.env")
_MOSQUITTO_ROUNDS = 101


def prepare_secrets(folder: Path, hosts: Sequence[str] = ()) -> None:
    """`hosts` are further names by which clients reach this machine."""
    # The folder keeps other users out. The files are readable, as each container has its own user.
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    before = {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}
    files = (
        {name: secrets.token_urlsafe(24) for name in _PASSWORDS}
        | dict.fromkeys(_FILLED_IN_BY_HAND, "")
        | before
    )
    new_authority = not {"ca.crt", "ca.key"} <= files.keys()
    if new_authority:
        files["ca.crt"], files["ca.key"] = make_authority()
    if files.get("influxdb-ca.crt") in (None, before.get("ca.crt")):
        files["influxdb-ca.crt"] = files["ca.crt"]
    for server in ("mosquitto", "influxdb"):
        names = [server, "localhost", "127.0.0.1", *hosts]
        certificate, key = f"{server}.crt", f"{server}.key"
        if (
            new_authority
            or not {certificate, key} <= files.keys()
            or not still_serves(files[certificate], names)
        ):
            files[certificate], files[key] = make_server(Pair(files["ca.crt"], files["ca.key"]), names)
    files["mosquitto-passwords"] = "".join(
        _password_line(account, files[f"broker-{account}"].rstrip("\r\n")) for account in ACCOUNTS
    )
    for name, text in files.items():
        if before.get(name) != text:
            (folder / name).write_text(text)
        (folder / name).chmod(0o600 if name == "ca.key" else 0o644)


def _password_line(account: str, password: str) -> str:
    """As `mosquitto_passwd` writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _MOSQUITTO_ROUNDS)
    encoded = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
    return f"{account}:$7${_MOSQUITTO_ROUNDS}${encoded}\n"
