"""The forms of nonlinear core that a model file can hold."""

from typing import Any

from fetcard.core.errors import InputError
from fetcard.model.nonlinear import equations
from fetcard.model.nonlinear.additive.parameters import AdditiveCore
from fetcard.model.nonlinear.additive.small_signal import ADDITIVE
from fetcard.model.nonlinear.form import Form
from fetcard.model.nonlinear.linearised import BLOCKS, gate_capacitances
from fetcard.model.nonlinear.parameters import NonlinearCore, core_needs
from fetcard.model.nonlinear.writer import core_netlist

AnyCore = NonlinearCore | AdditiveCore

PASSIVE: Form[NonlinearCore] = Form(
    BLOCKS,
    equations.dc_currents,
    equations.small_signal,
    gate_capacitances,
    equations.noise_strengths,
    core_netlist,
    core_needs,
)
_POSITIVE = ("swing", "linear", "full", "knee", "span", "rounding")


def form_of(core: AnyCore) -> Form[Any]:
    """The equations of a core."""
    return ADDITIVE if isinstance(core, AdditiveCore) else PASSIVE


def check_nonlinear(core: AnyCore) -> None:
    """Refuse a core whose parts do not fit together, as after an edit by hand."""
    needs = form_of(core).needs(core) | {
        f"a corner, and a channel's {', '.join(_POSITIVE)}, above zero": core.corner > 0
        and core.channel.knee_rise >= 0
        and all(getattr(core.channel, name) > 0 for name in _POSITIVE),
        "diodes whose swing is not zero": all(diode.swing for diode in (*core.gate_source, *core.gate_drain)),
        "two voltages each for vgs and vds": len(core.vgs) == len(core.vds) == 2,
    }
    for what in (what for what, holds in needs.items() if not holds):
        raise InputError(f"the nonlinear card needs {what}.")
