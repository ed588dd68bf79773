"""From files and networks to a dataset: read, label, swap, extend the ports, de-embed, select."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fetcard.core.errors import InputError, at, some, suggestion
from fetcard.core.names import distinct, file_stem
from fetcard.core.units import band_text, engineering
from fetcard.measure import bias_sources
from fetcard.measure.bias_labels import quantity_named
from fetcard.measure.bias_table import Row, parse_role
from fetcard.measure.deembed import check_dummy, deembed
from fetcard.measure.files import list_files
from fetcard.measure.formats import read_sweeps
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.measure.port_extension import NO_DELAY, Delays, extension_text, noise_without_lines, s_without_lines
from fetcard.measure.roles import COLD_VOLTS, infer_role
from fetcard.measure.sweep import MOST_POINTS, Source, Sweep, tidy
from fetcard.model.arrays import in_band
from fetcard.model.bias import DUMMY_ROLES, Role
from fetcard.model.devices import device_for
from fetcard.model.parameters import NOT_DEEMBEDDED

#: A path or a scikit-rf network.
Input = Any


@dataclass(frozen=True)
class Preparation:
    """What to do to the measurements as they are read. ``roles`` is keyed by file name or point id."""

    open: Input | None = None
    short: Input | None = None
    swap_ports: bool = False
    band: tuple[float, float] | None = None
    exclude: tuple[tuple[float, float], ...] = ()
    roles: Mapping[str, Role] = field(default_factory=dict)
    port_delay: Delays = NO_DELAY


class _Reader:
    """Reads inputs one by one, and gathers notices so that one repair in 200 files is said once."""

    def __init__(self, how: Preparation) -> None:
        self.how, self.size = how, 0
        self._notices: dict[str, list[str]] = defaultdict(list)
        self._unread: set[str] = set()

    def note(self, name: str, messages: Iterable[str]) -> None:
        for message in messages:
            if name not in self._notices[message][-1:]:
                self._notices[message].append(name)

    def notices(self) -> list[str]:
        return [f"{some(names, 3)}: {message}" for message, names in self._notices.items()]

    def read(self, item: Input, row: Row | None = None, role: Role | None = None) -> list[Measurement]:
        if isinstance(item, Path):
            (source, kind, sweeps), name = read_sweeps(item), item.name
        else:
            (source, sweeps), kind = _from_network(item), "network"
            name = source.name
        stem = re.sub(r"(\.[syzhg]\dp)?\.[A-Za-z]\w{0,4}$", "", name, flags=re.IGNORECASE) or name
        if row and len(sweeps) > 1 and (clash := row.bias.keys() & _swept(sweeps)):
            raise at(item, None, f"it sweeps {', '.join(sorted(clash))}, so bias.csv cannot give it one value.")
        points = [self._point(source, name, stem, sweep, row, role, len(sweeps) == 1) for sweep in sweeps]
        self.note(name, source.notices)
        labels = _labels(stem, points, sweeps)
        return [replace(point, id=label, format=kind) for point, label in zip(points, labels, strict=True)]

    def _point(
        self, source: Source, name: str, stem: str, sweep: Sweep, row: Row | None, role: Role | None, alone: bool
    ) -> Measurement:
        f, s = tidy(source, sweep)
        self.size += len(f)
        if self.size > MOST_POINTS:
            raise source.error(None, f"the inputs hold more than the limit of {MOST_POINTS:,} frequency points.")
        found = bias_sources.find_bias(row.statements if row else (), sweep.variables, sweep.comments, stem, alone)
        self.note(name, found.notices)
        noise = sweep.noise
        if self.how.swap_ports:
            s, noise = s[:, ::-1, ::-1], None
        if any(delays := self.how.port_delay):
            s, noise = s_without_lines(f, s, delays), None if noise is None else noise_without_lines(noise, delays)
        stated = [parse_role(text) for key, text in sweep.variables.items() if key == "fetcard role"]
        role = role or self.how.roles.get(name) or (row.role if row else None) or next(iter(stated), None)
        if role is None:
            role = infer_role(stem, f, s, found.bias)
            if role in DUMMY_ROLES:
                source.note(f"taken as the {role} dummy, from its name and its S-parameters")
            if role == "hot" and found.bias.vds is not None and abs(found.bias.vds) <= COLD_VOLTS:
                source.note("taken as hot although Vds is 0, because no cold point draws its Id; check the bias")
        if role not in DUMMY_ROLES and found.unread and name not in self._unread:
            self._unread.add(name)  # One point of a sweep shows the cause.
            self.note(name, found.unread)
        s = np.ascontiguousarray(s)
        return Measurement(stem, name, f, s, found.bias, role, noise=noise, bipolar_bias=found.bipolar)


def _from_network(network: Any) -> tuple[Source, list[Sweep]]:
    """A network's bias comes from its params, its comments or its name."""
    if not all(hasattr(network, name) for name in ("f", "s", "z0")):
        raise InputError(f"an input must be a path or a skrf.Network, not {type(network).__name__}.")
    source = Source(str(network.name or "network"), [])
    if network.s.shape[1:] != (2, 2):
        raise source.not_two_port(network.s.shape[1], None)
    if not (np.isfinite(network.s).all() and np.isfinite(network.f).all()):
        raise source.error(None, "it holds a non-finite value.")
    params = {"fetcard role" if k == "role" else str(k): str(v) for k, v in (network.params or {}).items()}
    f, comments = np.array(network.f, float), str(network.comments or "").split("\n")
    s, z0 = np.array(network.s, complex), np.array(network.z0, complex)
    return source, [Sweep(f, s, np.zeros(len(f), int), "S", z0, network.s_def, params, comments)]


def _swept(sweeps: Sequence[Sweep]) -> set[str]:
    biases = [bias_sources.from_variables(sweep.variables) for sweep in sweeps]
    return {name for name in ("vgs", "vds") if len({bias.get(name) for bias in biases}) > 1}


def _labels(stem: str, points: Sequence[Measurement], sweeps: Sequence[Sweep]) -> list[str]:
    """Ids for the points of one file: its name, or else the bias and whatever else tells them apart."""
    if len(points) == 1:
        return [file_stem(stem)]
    labels = [
        "_".join(f"{name}{v:g}" for name, v in (("vgs", p.bias.vgs), ("vds", p.bias.vds)) if v is not None)
        for p in points
    ]
    if len(set(labels)) < len(labels):
        varied = [
            name for name in sweeps[0].variables
            if not quantity_named(name) and len({s.variables.get(name) for s in sweeps}) > 1
        ][:2]  # fmt: skip
        labels = [
            "_".join([label or stem, *(f"{name}{sweep.variables.get(name, '')}" for name in varied)])
            for label, sweep in zip(labels, sweeps, strict=True)
        ]
    return [file_stem(label or stem) for label in labels]


def load_dataset(inputs: Sequence[Input], how: Preparation) -> Dataset:
    """Read files, folders and networks as the measurements of one device."""
    if not inputs:
        raise InputError("there is no input; name a measurement file or a folder of them.")
    paths = [item for item in inputs if isinstance(item, Path)]
    listing, reader = list_files(paths), _Reader(how)
    given: dict[Role, Input] = {"open": how.open, "short": how.short}
    dummy_files = [item for item in given.values() if isinstance(item, Path)]
    elsewhere = {path.resolve() for path in dummy_files}
    points = [
        p for path, row in listing.files.items() if path.resolve() not in elsewhere for p in reader.read(path, row)
    ]
    points += [p for item in inputs if not isinstance(item, Path) for p in reader.read(item)]
    for role, item in given.items():
        if item is not None:
            reader.note(role, [f"--{role} was used in place of {p.source}" for p in points if p.role == role])
            points = [p for p in points if p.role != role] + reader.read(item, role=role)
    points = [replace(p, id=name) for p, name in zip(points, distinct(p.id for p in points), strict=True)]
    known = {name for point in points for name in (point.id, point.source)}
    for name in sorted(how.roles.keys() - known):
        raise InputError(
            f"a role is given for {name!r}, which is not among the inputs. {suggestion(name, sorted(known))}"
        )
    points = [replace(point, role=how.roles.get(point.id, point.role)) for point in points]
    points, dummies = _without_dummies(points, reader)
    steps = [extension_text(how.port_delay) if any(how.port_delay) else None, dummies]
    plane = ", then ".join(filter(None, steps)) or NOT_DEEMBEDDED
    points = [_selected(point, how, reader) for point in points]
    for start, stop in how.exclude:
        reader.note("--exclude", [f"{_range_text(start, stop)} is left out of the fit and of every reported error"])
    files = list({path.resolve(): path for path in [*listing.files, *listing.tables, *dummy_files]}.values())
    notices = listing.notices + reader.notices()
    return Dataset(_default_name(inputs, points), points, files, notices, plane, deembedded=dummies is not None)


def _range_text(start: float, stop: float) -> str:
    return engineering(start, "Hz", 6) if start == stop else band_text(start, stop)


def _default_name(inputs: Sequence[Input], points: Sequence[Measurement]) -> str:
    first = inputs[0]
    if not isinstance(first, Path):
        return points[0].id if len(inputs) == 1 else "dut"
    if first.is_dir():
        return first.resolve().name or "dut"
    return first.stem if len(inputs) == 1 and first.name.lower() != "bias.csv" else first.resolve().parent.name or "dut"


def _without_dummies(points: list[Measurement], reader: _Reader) -> tuple[list[Measurement], str | None]:
    """De-embed, and say with what. A switch's lone open stays: Luo's method models the pads from it."""
    devices = [point for point in points if point.role not in DUMMY_ROLES]
    if not devices:
        return points, None
    dummies: dict[str, Measurement] = {}
    for point in points:
        if point.role in DUMMY_ROLES:
            check_dummy(point)
            if dummies.setdefault(point.role, point) is not point:
                both = f"{dummies[point.role].id} and {point.id}"
                raise InputError(f"{both} are both {point.role} dummies; keep one, or choose it with --{point.role}.")
    if "short" in dummies and "open" not in dummies:
        raise InputError(f"the short {dummies['short'].source} needs an open beside it; give one with --open.")
    if not dummies or ("short" not in dummies and device_for(p.role for p in devices).fits_its_open):
        return points, None
    done = []
    for point in devices:
        inner, notices = deembed(point, dummies["open"], dummies.get("short"))
        reader.note(point.source, notices)
        done.append(inner)
    kind = "open-short" if "short" in dummies else "open"
    return done, f"{kind} de-embedded ({', '.join(dummies[role].source for role in sorted(dummies))})"


def narrowed(dataset: Dataset, band: tuple[float, float] | None, exclude: tuple[tuple[float, float], ...]) -> Dataset:
    """The dataset with the points that reading it with a narrower band, or more exclusions, would give."""
    how = Preparation(band=band, exclude=exclude)
    return replace(dataset, points=[_selected(point, how, _Reader(how)) for point in dataset.points])


def _selected(point: Measurement, how: Preparation, reader: _Reader) -> Measurement:
    """The point within the band and without the excluded frequencies."""
    keep = in_band(point.f, *(how.band or (0.0, np.inf)))
    for start, stop in how.exclude:
        hit = in_band(point.f, start, stop)
        if start == stop and abs(point.f[k := np.argmin(np.abs(point.f - start))] - start) < 1e-3 * start:
            hit[k] = True  # A single frequency, as typed from a rounded display.
        if not hit.any():
            reader.note(point.source, [f"it has no frequency at {_range_text(start, stop)} to exclude"])
        keep &= ~hit
    if not keep.any():
        band = band_text(point.f[0], point.f[-1])
        raise InputError(f"{point.source}: --band and --exclude leave no frequency of its {band}; widen the band.")
    return point if keep.all() else replace(point, f=point.f[keep], s=point.s[keep])
