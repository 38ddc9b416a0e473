"""The `network` form: port-Hamiltonian matrices, as a Gaussian process in the parameters."""
