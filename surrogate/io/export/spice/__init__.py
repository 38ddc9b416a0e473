"""SPICE subcircuits, in the syntax that ngspice, LTspice and Xyce share."""
