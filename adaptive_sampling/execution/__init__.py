"""Running the simulations that a strategy asks for."""
