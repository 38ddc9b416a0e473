"""Which point to simulate next, and when to stop."""
