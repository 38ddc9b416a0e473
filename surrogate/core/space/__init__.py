"""What narrows a design box: constraints, and the standard values of parts."""
