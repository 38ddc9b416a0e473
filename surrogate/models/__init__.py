"""What is evaluated and stored. Nothing here fits, enforces or proves."""
