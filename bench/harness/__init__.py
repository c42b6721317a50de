"""The workloads, solvers and measurements behind compare.py and the pytest-benchmark suites."""
