"""Matching by filtered candidates: for large, labelled or directed patterns."""
