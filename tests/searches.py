"""Every kind of search, with its oracle.

Each one here is stopped, donated and resumed, run on every backend and compiled by NVRTC. A test
fails if some kernel is in none of them, so a new search must be added to tests/cases/.
"""

import functools
import importlib
import pkgutil

from tests import cases

CASES = {
    name: case
    for module in pkgutil.iter_modules(cases.__path__)
    for name, case in importlib.import_module(f"tests.cases.{module.name}").CASES.items()
}


@functools.cache
def graph_of(name, seed):
    case = CASES[name]
    if case.make:
        return case.make(seed)
    return cases.case_graph(case.vertices, case.density, case.has_hub, seed)


def loaded_graph(name, seed):
    return CASES[name].load(graph_of(name, seed))


@functools.cache
def expected(name, seed):
    answer = CASES[name].oracle(graph_of(name, seed))
    assert answer, "an empty answer would prove little"
    return answer


def is_right(name, folder, seed=0, **options):
    found = CASES[name].run(loaded_graph(name, seed), folder, **options)
    return found == expected(name, seed)
