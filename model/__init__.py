"""Topologies, parameter sets, the model file, two-port algebra, units and errors."""
