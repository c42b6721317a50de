"""A model as the tapes that the core runs: its equations, its switches and its Markov chain."""
