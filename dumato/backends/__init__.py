"""Devices that run kernels, behind one interface."""
