"""Small counts for each vertex and edge, made once and read as factors by later searches.

Orbits, motifs and single patterns are sums of them; see docs/orbits.md.
"""
