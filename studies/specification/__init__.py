"""What is asked of a design, and the model and run folder that a study works on."""
