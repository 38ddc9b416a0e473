"""From a dataset to a certified model and its error: one network, or each of the three forms."""
