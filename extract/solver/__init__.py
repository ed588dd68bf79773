"""The joint fit: its problem, its solver, and the uncertainty of its answer."""
