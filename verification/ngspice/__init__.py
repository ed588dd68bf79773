"""The ngspice process and the test bench that runs in it."""
