"""Circuit theory: blocks, kinds of device, the cascade, netlists, poles and parameter sets."""
