"""Equations for the counts of orbits and motifs, in terms of small counts that are made once.

docs/orbits.md explains the method. `tools/build_equations.py` derives the equations with
`derivation`, and a search only reads them with `equations`.
"""
