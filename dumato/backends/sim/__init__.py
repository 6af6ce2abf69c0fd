"""The `sim` backend: the paper's algorithms in Python, under the numba.cuda simulator."""
