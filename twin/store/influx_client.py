"""InfluxDB's `/write` and `/query`, which 1.x and 2.x both serve."""

import base64
import gzip
import http.client
import os
import ssl
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple
from urllib.parse import unquote, urlencode, urlsplit

import msgspec

from twin.errors import InputError
from twin.secret import read_secret
from twin.store.base import StoreError

_SCHEMES = ("influxdb", "influxdbs")
_PORT = 8086
_CONNECT_S = 10
_ANSWER_S = 120
_BYTES_AT_ONCE = 2_000_000
_LOGIN = "RAILTWIN_INFLUX_USERNAME and RAILTWIN_INFLUX_PASSWORD, or RAILTWIN_INFLUX_TOKEN"


class NoDatabase(StoreError):
    pass


class Series(msgspec.Struct):
    tags: dict[str, str] = {}
    values: list[list[Any]] = []


class _Result(msgspec.Struct):
    series: list[Series] = []
    error: str = ""
    partial: bool = False


class _Answer(msgspec.Struct):
    results: list[_Result] = []
    error: str = ""


class _Address(NamedTuple):
    secure: bool
    host: str
    port: int
    database: str


def _parse(text: str) -> _Address:
    if "@" in text or "?" in text:
        raise InputError(f"a store's address may not hold a login or a query; set {_LOGIN}")
    try:
        url = urlsplit(text)
        database = unquote(url.path.strip("/"))
        if url.scheme not in _SCHEMES or not url.hostname:
            raise ValueError
        if not database or not database.isprintable() or {*database} & {*'/\\"'}:
            raise ValueError
        url.hostname.encode("idna")
        return _Address(url.scheme == "influxdbs", url.hostname, url.port or _PORT, database)
    except ValueError:
        raise InputError(f"'{text}' is not a store's address; write influxdb://host:8086/database") from None


def _authorization() -> dict[str, str]:
    if token := read_secret("RAILTWIN_INFLUX_TOKEN"):
        if not (token.isascii() and token.isprintable()):
            raise InputError("RAILTWIN_INFLUX_TOKEN holds characters that no token has")
        return {"Authorization": f"Token {token}"}
    if username := read_secret("RAILTWIN_INFLUX_USERNAME"):
        login = f"{username}:{read_secret('RAILTWIN_INFLUX_PASSWORD') or ''}"
        return {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
    return {}


def _tls() -> ssl.SSLContext:
    file = os.environ.get("RAILTWIN_INFLUX_CA_FILE") or None
    try:
        return ssl.create_default_context(cafile=file)
    except OSError as error:
        raise InputError(f"RAILTWIN_INFLUX_CA_FILE cannot be used: {error.strerror}", file) from None


class InfluxClient:
    """It follows no redirect and uses no proxy, so the login goes only to the host that was named."""

    def __init__(self, text: str) -> None:
        self._address = _parse(text)
        self.name = text
        self.database = self._address.database
        self._headers = _authorization()
        self._tls = _tls() if self._address.secure else None

    def query(self, statement: str) -> list[Series]:
        """Times come as nanoseconds."""
        # In chunks, since a server's row limit would cut a plain answer short.
        form = {"db": self.database, "q": statement, "epoch": "ns", "chunked": "true"}
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        status, body = self._post("/query", urlencode(form).encode(), kind)
        try:
            answers = msgspec.json.Decoder(_Answer).decode_lines(body)
        except msgspec.DecodeError:
            answers = []
        results = [result for answer in answers for result in answer.results]
        errors = [one.error for one in answers if one.error] + [one.error for one in results if one.error]
        if status != 200 or errors or not results or results[-1].partial:
            raise self._refusal(status, errors[0] if errors else body.decode(errors="replace"))
        found: dict[tuple[str, ...], Series] = {}
        for series in (series for result in results for series in result.series):
            whole = found.setdefault(tuple(series.tags.values()), series)
            if whole is not series:
                whole.values += series.values
        return list(found.values())

    def rows(self, statement: str) -> list[list[Any]]:
        return [row for series in self.query(statement) for row in series.values]

    def write(self, lines: Iterable[bytes]) -> None:
        """Each line ends with a line feed."""
        batch = bytearray()
        for line in lines:
            batch += line
            if len(batch) >= _BYTES_AT_ONCE:
                self._write(batch)
                batch.clear()
        if batch:
            self._write(batch)

    def _write(self, batch: bytearray) -> None:
        path = f"/write?{urlencode({'db': self.database, 'precision': 'ns'})}"
        status, body = self._post(path, gzip.compress(batch, 1), {"Content-Encoding": "gzip"})
        if status != 204:
            raise self._refusal(status, body.decode(errors="replace"))

    def _post(self, path: str, body: bytes, headers: dict[str, str]) -> tuple[int, bytes]:
        _, host, port, _ = self._address
        try:
            with closing(
                http.client.HTTPSConnection(host, port, timeout=_CONNECT_S, context=self._tls)
                if self._tls
                else http.client.HTTPConnection(host, port, timeout=_CONNECT_S)
            ) as connection:
                connection.connect()
                connection.sock.settimeout(_ANSWER_S)
                connection.request("POST", path, body, self._headers | headers)
                response = connection.getresponse()
                return response.status, response.read()
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted ({error.verify_message}); set RAILTWIN_INFLUX_CA_FILE"
            raise StoreError(cause, self.name) from None
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "strerror", None) or repr(error)[:200]
            raise StoreError(f"InfluxDB cannot be reached: {reason}", self.name) from None

    def _refusal(self, status: int, reason: str) -> StoreError:
        reason = " ".join(reason.split())[:300]
        if status in (401, 403):
            return StoreError(f"InfluxDB refuses the login ({reason}); check {_LOGIN}", self.name)
        if "database not found" in reason:
            return NoDatabase(f"there is no database '{self.database}'", self.name)
        return StoreError(f"InfluxDB did not carry out a request (HTTP {status}): {reason}", self.name)
