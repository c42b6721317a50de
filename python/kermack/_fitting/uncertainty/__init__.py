"""Intervals, warnings, posterior draws and bands."""
