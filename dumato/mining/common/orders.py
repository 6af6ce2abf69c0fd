"""The query's graph in the order that a search needs."""

from dumato.graph.ordering import OrderedGraph, by_degeneracy, by_degree
from dumato.runtime.session import Session


def in_degeneracy_order(session: Session, *, oriented: bool) -> OrderedGraph:
    graph, threads = session.graph, session.host_threads
    return session.prepare(lambda: by_degeneracy(graph, oriented=oriented, threads=threads))


def in_degree_order(session: Session, *, grouped: bool = False) -> OrderedGraph:
    graph, threads = session.graph, session.host_threads
    return session.prepare(lambda: by_degree(graph, grouped=grouped, threads=threads))
