"""The services that there are, and which of them a site needs."""

from importlib import import_module

from services.conductor import emulating_services
from services.service import ServiceOptions
from twin.errors import InputError, suggest
from twin.site.model import Site

MODULES = {
    "world": "services.host",
    "crossing": "services.host",
    "axle-counter": "services.host",
    "block": "services.host",
    "interlocking": "services.host",
    "recorder": "services.recorder",
    "monitor": "services.monitor",
    "gateway": "services.gateway.service",
    "vision": "services.vision.service",
    "console": "services.console.service",
    "modbus-server": "services.modbus_server",
}
"""Each module has `serve(options)`."""


def require_service(name: str) -> None:
    if name not in MODULES:
        raise InputError(f"there is no service '{name}'{suggest(name, MODULES)}")


def serve(options: ServiceOptions) -> None:
    import_module(MODULES[options.name]).serve(options)


def field_services(site: Site, *, simulated: bool) -> list[str]:
    """Those that publish the site's devices."""
    real = {
        "vision": any(not camera.emulated for camera in site.cameras.values()),
        "gateway": not simulated and any(entry.modbus or entry.mqtt for entry in site.inputs),
    }
    emulating = ["world", *emulating_services(site)] if simulated else []
    return list(dict.fromkeys(emulating + [name for name, needed in real.items() if needed]))
