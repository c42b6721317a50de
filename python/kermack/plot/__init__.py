"""Plots. Each takes `ax=`, returns the Axes, and leaves Matplotlib's global style alone."""
