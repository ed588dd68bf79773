"""What the user's options leave for the selection to choose from."""

from dataclasses import dataclass

from fetcard.core.errors import InputError
from fetcard.extract.fet.topology import Topology
from fetcard.extract.fet.trials import allowed_sides
from fetcard.extract.methods.base import Estimate, Method
from fetcard.extract.request import Request
from fetcard.model.blocks.base import PAD_SIDES, PadSide
from fetcard.model.devices.fet import FET

#: The features whose elements follow from the Y-parameters without a fit.
_INVERTIBLE = frozenset({"extended", "transcapacitance"})


@dataclass(frozen=True)
class SearchSpace:
    """The topologies to start from, the method's side of the pads first; and the features that a selection may add."""

    topologies: list[Topology]
    candidates: list[str]

    @property
    def sides(self) -> list[PadSide]:
        """Where the pads may lie."""
        return [topology.pads for topology in self.topologies]


def search_space(request: Request, method: Method, estimate: Estimate) -> SearchSpace:
    """Read ``--topology``, ``--pads`` and ``--fix``, and refuse what contradicts itself."""
    features, auto = FET.parse_topology(request.topology)
    features |= FET.completed(name for name, one in FET.features.items() if request.fixed.keys() & set(one.elements))
    if not request.refine:
        features |= method.features if auto else method.features - _INVERTIBLE
    elif auto and request.method != "auto":
        features |= method.features
    for name in sorted(features):
        if conflict := _conflict(name, request):
            raise InputError(conflict)
    if not request.refine and (beyond := features - _INVERTIBLE - method.features):
        raise InputError(f"only the joint fit can find {', '.join(sorted(beyond))}; drop --no-refine.")
    if not request.refine and request.pads not in ("auto", estimate.pads):
        raise InputError(f"the method {method.name} has its pads {estimate.pads}; drop --pads or --no-refine.")
    sides = sorted(
        (side for side in PAD_SIDES if request.pads in ("auto", side)), key=lambda side: side != estimate.pads
    )
    sides = allowed_sides(features, sides)
    candidates = [
        name
        for name, feature in FET.features.items()
        if auto and feature.searched and name not in features and not _conflict(name, request)
    ]
    return SearchSpace([Topology(features, side, request.fixed) for side in sides], candidates)


def _conflict(name: str, request: Request) -> str:
    """Why the other options rule a feature out, if they do."""
    feature = FET.features[name]
    if gone := [element for element in feature.replaces if element in request.fixed]:
        return f"--fix: a circuit with the {name} {', '.join(feature.elements)} has no {', '.join(gone)}."
    if feature.pads and request.pads not in ("auto", feature.pads):
        return f"the feature {name} needs the pads {feature.pads} the leads; drop --pads {request.pads}."
    return ""
