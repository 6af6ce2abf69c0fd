"""Exact subgraph enumeration on GPUs and CPUs."""

from dumato.errors import DumatoError
from dumato.graph.graph import Graph
from dumato.graph.loading import load
from dumato.mining.cliques import *
