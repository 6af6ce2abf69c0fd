"""Graphs in memory: building, ordering, measuring and generating them."""
