"""The kinds of device, behind one protocol."""

from collections.abc import Iterable

from fetcard.model.devices.base import Device, DeviceName
from fetcard.model.devices.fet import FET
from fetcard.model.devices.switch import SWITCH

DEVICES: dict[DeviceName, Device] = {"fet": FET, "switch": SWITCH}


def device_for(roles: Iterable[str]) -> Device:
    """The kind of device that measurements with these roles belong to."""
    return FET if set(roles).isdisjoint((*SWITCH.roles, *SWITCH.structures)) else SWITCH
