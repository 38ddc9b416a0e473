"""From a dataset to a certified model and its error, with one folder for each form."""
