"""What a signal's installation is set to."""

from typing import Annotated, Literal

from devices.setting import Settings, doc


class SignalSettings(Settings, frozen=True, kw_only=True):
    installation: Annotated[Literal["relay", "processor"], doc("How a block signal decodes")] = "relay"
