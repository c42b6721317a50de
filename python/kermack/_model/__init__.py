"""Families and models: a description with parameter values and a kernel."""
