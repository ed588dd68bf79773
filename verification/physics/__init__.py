"""Whether a nonlinear card obeys physics where nothing was measured: on a grid of biases, and under large drives."""
