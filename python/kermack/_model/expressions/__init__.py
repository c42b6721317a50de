"""Evaluating a model's expressions outside a run, for starts, reports and analysis."""
