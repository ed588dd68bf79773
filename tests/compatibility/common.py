"""The devices, and the ways of calling fetcard, that the compatibility tests share."""

import io
import json
import signal
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from unittest import mock

import jinja2
import numpy as np

from support import devices
from support.running import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
#: What 0.2.0 stored: a folder for each kind of release, with its measurements.
STORED_0_2 = FIXTURES / "format-1-0.2.0"
FORMATS = ["spice", "touchstone", "touchstone2", "mdif", "veriloga", "spectre", "csv", "testbench"]
S_PARAMETERS = {"S11", "S12", "S21", "S22"}
#: Naming the true circuit skips the search for it, which is slow and may come to choose otherwise.
CLASSIC = {"topology": "classic", "pads": "inside"}
SWITCH = {"gates": 2, "gate_resistor": "20k"}


def small_fet(seed=1):
    """Five cold biases and hot0 to hot8, at whole GHz from 2 to 39."""
    device = devices.phemt(seed, (-0.5, -0.3, -0.1), count=160)
    return _rows(device, [k for k in range(3, 160, 4) if k % 3]).with_noise(1e-4)


def small_switch():
    return _rows(devices.switch(0, 2), slice(4, None, 5))


def _rows(device, rows):
    points = {name: (s[rows], *rest) for name, (s, *rest) in device.points.items()}
    return devices.Device(device.f[rows], device.extrinsic, points)


def spoiled(device, name):
    """The device with so much noise at one bias that no card can pass there."""
    return devices.Device(device.f, device.extrinsic, device.points | device.only(name).with_noise(0.02).points)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def leaves(value, path=()):
    """Every value in a JSON document by its path, with the length of every list."""
    if isinstance(value, dict):
        yield path, "object"
        for key, item in value.items():
            yield from leaves(item, (*path, key))
    elif isinstance(value, list):
        yield path, f"list of {len(value)}"
        for index, item in enumerate(value):
            yield from leaves(item, (*path, index))
    else:
        yield path, value


def largest_difference(first, second):
    return np.abs(first - second).max()


def command(*arguments, status=0):
    """The standard output of the installed `fetcard` command. It runs in this process, which saves its start-up."""
    main = entry_points(group="console_scripts")["fetcard"].load()
    out, err, handler, code = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM), 0
    with mock.patch("sys.argv", ["fetcard", *map(str, arguments)]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            signal.signal(signal.SIGTERM, handler)
    assert code == status, out.getvalue() + err.getvalue()
    return out.getvalue()


def flags(**options):
    """Python keywords as they are typed on the command line."""
    words = []
    for name, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            words += ["--" + name.replace("_", "-"), *([] if item is True else [item])]
    return words


@contextmanager
def rendered():
    """Records each template that Jinja renders, with the variables that it was given."""
    calls, render = [], jinja2.Template.render

    def record(template, *arguments, **keywords):
        calls.append((template, dict(*arguments, **keywords)))
        return render(template, *arguments, **keywords)

    with mock.patch.object(jinja2.Template, "render", record):
        yield calls
