"""Exact subgraph enumeration on GPUs and CPUs."""
