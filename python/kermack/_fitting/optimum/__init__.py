"""The search for the greatest likelihood within bounds."""
