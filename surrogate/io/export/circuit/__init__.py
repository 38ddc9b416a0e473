"""A model as linear elements, whose values are expressions in the design parameters."""
