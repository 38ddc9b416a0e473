"""Units, parameters, samples, error metrics and exceptions: what every other folder speaks in."""
