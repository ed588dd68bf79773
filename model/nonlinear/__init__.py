"""One nonlinear FET for all biases: its functions, its small-signal closed form, and its netlist."""
