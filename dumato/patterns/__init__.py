"""Patterns, their symmetries and dictionaries, and the planner."""
