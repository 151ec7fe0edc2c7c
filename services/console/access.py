"""Who may look, and who may act. There is no default password."""

import base64
import ipaddress
import os
import secrets
import time
from dataclasses import dataclass, field
from typing import Literal

from twin.errors import InputError
from twin.secret import read_secret

Role = Literal["viewer", "operator"]

SESSION_IDLE_S = 12 * 3600
_MOST_SESSIONS = 1000
_VARIABLES: dict[Role, str] = {"operator": "RAILTWIN_OPERATOR_PASSWORD", "viewer": "RAILTWIN_VIEWER_PASSWORD"}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass
class Access:
    passwords: dict[Role, str] = field(default_factory=dict, repr=False)
    """With none, the console is on loopback and everybody is an operator."""
    hosts: frozenset[str] = frozenset()
    """Names besides loopback's by which the console is reached, as through a proxy."""
    _sessions: dict[str, tuple[Role, float]] = field(default_factory=dict, repr=False)

    @classmethod
    def from_environment(cls, host: str) -> "Access":
        passwords = {role: secret for role, name in _VARIABLES.items() if (secret := read_secret(name))}
        if not passwords and not is_loopback(host):
            raise InputError(
                f"on {host or 'every address'} the console can be reached from other machines, so it needs a "
                f"login: set {' or '.join(_VARIABLES.values())}, or the same with _FILE"
            )
        hosts = os.environ.get("RAILTWIN_CONSOLE_HOSTS", "").lower().replace(",", " ").split()
        return cls(passwords, frozenset(hosts))

    @property
    def needs_login(self) -> bool:
        return bool(self.passwords)

    def check(self, user: str, password: str) -> Role | None:
        """The user's name is the role."""
        for role, known in self.passwords.items():
            same = secrets.compare_digest(*(text.encode(errors="replace") for text in (password, known)))
            if same and user.strip().lower() == role:
                return role
        return None

    def check_basic(self, authorization: str) -> Role | None:
        scheme, _, encoded = authorization.partition(" ")
        try:
            user, _, password = base64.b64decode(encoded).decode().partition(":")
        except ValueError:
            return None
        return self.check(user, password) if scheme.lower() == "basic" else None

    def open_session(self, role: Role) -> str:
        if len(self._sessions) >= _MOST_SESSIONS:
            del self._sessions[min(self._sessions, key=lambda token: self._sessions[token][1])]
        token = secrets.token_urlsafe(32)
        self._sessions[token] = role, time.monotonic()
        return token

    def resume_session(self, token: str) -> Role | None:
        role, used = self._sessions.pop(token, (None, 0))
        if role is None or time.monotonic() - used > SESSION_IDLE_S:
            return None
        self._sessions[token] = role, time.monotonic()
        return role

    def close_session(self, token: str) -> None:
        self._sessions.pop(token, None)
