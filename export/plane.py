"""Says what a card at each plane holds."""

from fetcard.model.parameters import Model, Plane, circuit_of


def plane_text(model: Model, plane: Plane) -> str:
    """At the device plane, the model's extrinsics that a card leaves out and those that it keeps."""
    if plane == "probe":
        return "pads included"
    probe_only = circuit_of(model).probe_only
    left_out = " ".join(name for name in model.extrinsic if name in probe_only)
    kept = " ".join(name for name in model.extrinsic if name not in probe_only)
    return f"left out: {left_out or 'nothing'}, extrinsics kept: {kept or 'none'}"
