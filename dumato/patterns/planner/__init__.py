"""Turning a pattern into loops over sets.

A pattern's vertices are split into a *spine*, which is enumerated, and an independent *tail*,
which is counted from the sizes of sets. docs/patterns.md explains the method.
"""
