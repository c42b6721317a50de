"""From trajectories and a table of data to a likelihood."""
