"""Compiling nodes of a graph to the instructions that the core interprets, and their inputs."""
