"""The query's graph in the order that a search needs."""

from functools import partial

from dumato.graph.ordering import OrderedGraph, by_degeneracy, by_degree
from dumato.runtime.session import Session


def in_degeneracy_order(session: Session, *, oriented: bool) -> OrderedGraph:
    return session.order(partial(by_degeneracy, oriented=oriented))


def in_degree_order(
    session: Session, *, grouped: bool = False, oriented: bool = False
) -> OrderedGraph:
    return session.order(partial(by_degree, grouped=grouped, oriented=oriented))
