"""Finding the best design on a model, and confirming it on the simulator."""
