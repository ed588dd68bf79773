"""The closed form of a multi-gate switch, for the fit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fetcard.model.arrays import Value
from fetcard.model.cascade import ACROSS, PORT1, PORT2, Branch, Shell, Tap, Values, series_rc, series_rl


@dataclass(frozen=True)
class SwitchForm:
    """The switch, or one of Luo's test structures: gates grounded, or the pads alone."""

    gates: int
    structure: Literal["switch", "common_gate", "open"] = "switch"

    def __call__(self, jw: Value, v: Values) -> list[Shell]:
        if self.structure == "open":
            return self.access(jw, v)[1:]
        # The fit works with the channel's conductance, which stays finite when the switch is off.
        channel = Branch(ACROSS, (v["gds"] if "gds" in v else 1 / v["Rds"]) + jw * v["Cds"], {"gds": 1.0, "Cds": jw})
        if self.structure == "common_gate":
            gates = [series_rc(PORT1, jw, v, "Rgd", "Cgd"), series_rc(PORT2, jw, v, "Rgs", "Cgs")]
        else:
            gates = self._chain(jw, v)
        return [Shell(False, [channel, *gates]), *self.access(jw, v)]

    def access(self, jw: Value, v: Values) -> list[Shell]:
        """The extrinsic shells, from the core outwards."""
        leads = [series_rl(PORT1, jw, v, "Rd", "Ld"), series_rl(PORT2, jw, v, "Rs", "Ls")]
        places = ((PORT1, "Rdp", "Cdp"), (PORT2, "Rsp", "Csp"), (ACROSS, "", "Cdsp"))
        return [
            Shell(True, leads),
            Shell(False, [series_rc(tap, jw, v, r, c) for tap, r, c in places if c in v]),
        ]

    def _chain(self, jw: Value, v: Values) -> list[Branch]:
        """The ladder of gates, with each branch's tap set to the voltage that it really sees."""
        drain, source = series_rc(PORT1, jw, v, "Rgd", "Cgd"), series_rc(PORT2, jw, v, "Rgs", "Cgs")
        total = drain.value + source.value + v.get("Rm", 0.0) * drain.value * source.value
        through = drain.value * source.value / total  # Gate to gate, by way of the channel.
        link = through + jw * v.get("Cgg", 0.0)
        link_partials = {"Cgg": jw, "Rm": -through * through}
        for side, other in ((drain, source), (source, drain)):
            link_partials |= {name: d * (other.value / total) ** 2 for name, d in side.partials.items()}
        n, k = self.gates, np.arange(self.gates)
        ladder = np.zeros((*link.shape, n, n), complex)
        neighbours = (k > 0).astype(float) + (k < n - 1)
        ladder[..., k, k] = link[..., None] * neighbours + 1 / v["RG"]
        ladder[..., k[1:], k[:-1]] = ladder[..., k[:-1], k[1:]] = -link[..., None]
        ladder[..., 0, 0] += drain.value
        ladder[..., -1, -1] += source.value
        drive = np.zeros((*link.shape, n, 2), complex)
        drive[..., 0, 0], drive[..., -1, 1] = drain.value, source.value
        gate = np.moveaxis(np.linalg.solve(ladder, drive), -2, 0)

        def tap(voltage: Value) -> Tap:
            return voltage[..., 0], voltage[..., 1]

        return [
            drain._replace(tap=tap(gate[0] - PORT1)),
            source._replace(tap=tap(gate[-1] - PORT2)),
            *(Branch(tap(gate[j] - gate[j + 1]), link, link_partials) for j in range(n - 1)),
            *(Branch(tap(voltage), 1 / v["RG"], {"RG": -1 / v["RG"] ** 2}) for voltage in gate),
        ]


def off_capacitance(v: Values, gates: int) -> float:
    """Coff with the gates floating: Luo 2020, eq. 20, for any number of gates."""
    section = 1 / (1 / v["Cgs"] + 1 / v["Cgd"])
    return float(v["Cds"] + 1 / (1 / section + (gates - 1) / (section + v.get("Cgg", 0.0))))
