"""From a linear model and its measurements to the nonlinear card."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.blas import one_blas_thread
from fetcard.core.diagnostics import faults_of
from fetcard.core.errors import InputError, some
from fetcard.core.parallel import in_parallel
from fetcard.core.progress import watcher
from fetcard.extract.fet.first_fit import SUBSET_FREQUENCIES
from fetcard.extract.nonlinear.axes import COARSE, FINE, Plane
from fetcard.extract.nonlinear.dc import DEPTHS, Currents, fitted_channel, fitted_diodes
from fetcard.extract.nonlinear.noise import with_noise_sources
from fetcard.extract.nonlinear.rf import Start, fitted_rf
from fetcard.extract.solver.weights import FitPoint
from fetcard.measure.measurement import Dataset, Measurement, device_of_data
from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.additive.parameters import BRANCHES, LAGS, Nonlinear
from fetcard.model.nonlinear.additive.small_signal import drops, operating_point
from fetcard.model.nonlinear.card import access_values, nonlinear_at
from fetcard.model.nonlinear.functions import Curve
from fetcard.model.parameters import Model, circuit_of
from fetcard.model.twoport import luo_error

#: Fewer hot biases, or values of Vgs or Vds among them, cannot show pinch-off, the rise of gm and the output slope.
FEWEST_BIASES, FEWEST_VGS, FEWEST_VDS = 12, 4, 3
#: Voltages closer than this share of their span are one value of a sweep.
_SAME_VOLTAGE = 0.02
#: The corner between DC and RF is assumed at this frequency, or this far below the band if that is lower.
_CORNER_HZ, _BELOW_BAND = 1e5, 1e3
#: Each hot bias is left out once, in one of this many further fits.
_FOLDS = 5
#: A lag starts at no less than this many radians at the top of the band, and a loss at this share of a susceptance.
_LEAST_PHASE, _LEAST_LOSS = 0.02, 1e-4

log = logging.getLogger(__name__)


def check_for_nonlinear(dataset: Dataset) -> None:
    """Refuse data from which no nonlinear card can be made, and say what to measure."""
    if not device_of_data(dataset).biased:
        raise InputError("--nonlinear is for a FET in common source, not for a switch.")
    _check_biases(dataset.points)


def _check_biases(points: Sequence[Measurement]) -> None:
    hot = [point for point in points if point.role == "hot"]
    usable = [point for point in hot if _is_usable(point)]
    wanted = (
        f"Measure S and the drain current at {FEWEST_BIASES} or more hot biases, with at least {FEWEST_VGS} values of "
        f"Vgs from pinch-off to an open channel, and {FEWEST_VDS} of Vds from the knee up; give vgs, vds and id in "
        "bias.csv."
    )
    if len(usable) < min(len(hot), FEWEST_BIASES):
        lacking = some([point.id for point in hot if not _is_usable(point)], 3)
        raise InputError(
            f"--nonlinear needs Vgs, Vds and the drain current of each bias; {lacking} lack some. {wanted}"
        )
    vgs, vds = _pins(usable) if usable else np.zeros((2, 0))
    counts = len(usable), _distinct(vgs), _distinct(vds)
    if any(count < least for count, least in zip(counts, (FEWEST_BIASES, FEWEST_VGS, FEWEST_VDS), strict=True)):
        raise InputError("--nonlinear: {} hot biases, at {} Vgs and {} Vds, are too few. ".format(*counts) + wanted)
    currents = np.array([point.bias.id for point in usable], float) * np.sign(vds)
    if currents.max() <= -currents.min():
        raise InputError("--nonlinear: the drain currents are zero, or have the opposite sign to Vds; check the bias.")


def _is_usable(point: Measurement) -> bool:
    return point.bias.voltages is not None and (point.bias.id is not None or point.role != "hot")


def _distinct(volts: Floats) -> int:
    return len(volts) and 1 + int(np.sum(np.diff(np.sort(volts)) > _SAME_VOLTAGE * np.ptp(volts)))


def _pins(points: Sequence[Measurement]) -> Floats:
    return np.array([point.bias.voltages for point in points], float).T


@one_blas_thread("scipy.linalg")
def with_nonlinear(model: Model, dataset: Dataset) -> Model:
    """The model with its nonlinear card. Points whose data are at fault have no say."""
    watcher().stage("nonlinear")
    ids = {point.id for point in model.points if not faults_of(point.id, model.diagnostics)}
    points = [point for point in dataset.points if point.id in ids and _is_usable(point)]
    _check_biases(points)
    hot = [point for point in points if point.role == "hot"]
    cores = zip(DEPTHS, in_parallel(lambda depth: _fitted(model, points, depth), DEPTHS), strict=True)
    depth, core = min(cores, key=lambda pair: _errors(model, pair[1], hot)[:, 0].mean())

    def errors_without(fold: list[Measurement]) -> Floats:
        return _errors(model, _fitted(model, [point for point in points if point not in fold], depth), fold)

    # Any fixed stride would fall in step with some sweep, and leave out whole lines of it.
    folds = np.array_split(np.random.default_rng(0).permutation(len(hot)), _FOLDS)
    left_out = in_parallel(errors_without, ([hot[k] for k in rows] for rows in folds))
    unit = np.array([1, max(abs(point.bias.id or 0.0) for point in hot) / 100])
    means = np.concatenate(
        [_errors(model, core, hot).mean(axis=0) / unit, np.concatenate(left_out).mean(axis=0) / unit]
    )
    errors = dict(zip(("luo", "id", "luo_left_out", "id_left_out"), means.tolist(), strict=True))
    log.info("nonlinear card: %s", ", ".join(f"{name} {x:.2f}%" for name, x in errors.items()))
    return replace(model, nonlinear=replace(with_noise_sources(core, model), errors=errors))


def _errors(model: Model, core: Nonlinear, points: Sequence[Measurement]) -> Floats:
    """For each point, its mean Luo error in percent, and the error of its drain current in amperes."""
    biases = [(vgs, vds, point.f) for (vgs, vds), point in zip(_pins(points).T.tolist(), points, strict=True)]
    responses, currents = nonlinear_at(replace(model, nonlinear=core), biases)
    luo = [luo_error(s, point.s).mean() for s, point in zip(responses, points, strict=True)]
    return np.column_stack([luo, np.abs(currents - np.array([point.bias.id for point in points], float))])


def _fitted(model: Model, points: Sequence[Measurement], depth: float) -> Nonlinear:
    start, extrinsic = _start(model, points, depth), access_values(model)
    at = operating_point(start.core, extrinsic, *_pins(points))
    few = [FitPoint.of(point).decimated(SUBSET_FREQUENCIES) for point in points]
    return fitted_rf(start, few, at, circuit_of(model), extrinsic)


def _start(model: Model, points: Sequence[Measurement], depth: float) -> Start:
    """The DC part, fitted; and constants from the linear model for the rest."""
    by_id, pins = {point.id: point for point in model.points}, _pins(points)
    linear, hot = [by_id[point.id].elements for point in points], np.array([point.role == "hot" for point in points])
    positive = np.median(pins[1, hot]) > 0
    sign = 1 if positive else -1
    ig, amperes = sign * np.array([(point.bias.ig, point.bias.id) for point in points], float).T
    vgs, vds = sign * pins - drops(access_values(model)) @ np.nan_to_num([ig, amperes])
    data = Currents(vgs, vds, ig, np.nan_to_num(amperes), np.where(hot, np.nan, [one["gds"] for one in linear]))
    fine, coarse = (Plane.over(vgs, vds, hot, counts) for counts in (FINE, COARSE))
    source, drain = fitted_diodes(data)
    channel, dc = fitted_channel(data, drain, fine, depth)
    lowest, top = min(point.f[0] for point in points), 2 * np.pi * max(point.f[-1] for point in points)
    usual, branches = _usual([one for one, is_hot in zip(linear, hot, strict=True) if is_hot], top)
    nothing = fine.surface(np.zeros_like(dc))
    core = Nonlinear(
        polarity=1 if positive else -1,
        channel=channel,
        dc=fine.surface(dc),
        rf=fine.surface(dc),
        corner=min(_CORNER_HZ, float(lowest) / _BELOW_BAND),
        gds=nothing,
        gate_source=source,
        gate_drain=drain,
        capacitances=dict.fromkeys(BRANCHES, Curve(fine.gate, [0.0] * (len(fine.gate.centres) + 1))),
        charges={"gs": nothing, "gd": nothing},
        lags=dict.fromkeys(LAGS, nothing),
        linear=branches,
        vgs=[float(pins[0].min()), float(pins[0].max())],
        vds=[float(pins[1].min()), float(pins[1].max())],
    )
    least = {name: float(np.quantile([one[name] for one in linear], 0.05)) for name in ("Cgs", "Cgd")}
    return Start(core, fine, coarse, usual, least)


def _usual(linear: Sequence[dict[str, float]], omega: float) -> tuple[dict[str, float], dict[str, float]]:
    """The medians of the linear model's hot points, and starting values for the card's linear branches."""

    def median(*names: str) -> float:
        return float(np.median([np.prod([one.get(name, 0.0) for name in names]) for one in linear]))

    lags = {"tgs": median("Ri", "Cgs"), "tgd": median("Rgd", "Cgd"), "tds": median("tds"), "tau": median("tau")}
    usual = {name: median(name) for name in ("Cgs", "Cgd", "Cds")} | {"gm": max(abs(one["gm"]) for one in linear)}
    usual["Cgs"] = max(usual["Cgs"], usual["Cgd"])
    usual |= {name: max(x, _LEAST_PHASE / omega) for name, x in lags.items()}
    branches = {name: max(median(name), _LEAST_LOSS * omega * usual["Cgs"]) for name in ("Ggs", "Ggd")}
    for name in BRANCHES:
        branches |= {
            f"C{name}2": max(median(f"C{name}2"), usual["Cgs"] / 100),
            f"t{name}2": median(f"t{name}2") or 4 / omega,
        }
    return usual, branches
