"""The parts of the `sim` backend that run under the numba.cuda simulator."""
