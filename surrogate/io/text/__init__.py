"""Text, numbers and tables, however they were saved."""
