"""A hub neither keeps one warp from stopping nor sizes every warp's scratch."""

import functools

import pytest

from bench import gpu_scale

hub_graph = functools.cache(gpu_scale.hub_graph)


@pytest.mark.parametrize("name", ["maximal cliques", "cycle4", "4-motifs, oblivious"])
def test_a_launch_can_end_while_a_warp_is_on_a_hub(name, monkeypatch):
    """With slices of a thousand steps, one pass over this hub's list would be a long step."""
    monkeypatch.setattr(gpu_scale.Pace, "fixed", lambda *_: gpu_scale.Pace(4096, 256, True, 1024))
    assert gpu_scale.longest_step(gpu_scale.SEARCHES[name], hub_graph(40_000)) < 7000


@pytest.mark.parametrize("name", ["maximal cliques", "diamond", "4-motifs, oblivious"])
def test_a_cards_warps_fit_beside_a_hub_of_three_million(name):
    assert gpu_scale.fitting_share(gpu_scale.SEARCHES[name], hub_graph(3_000_000)) >= 0.9
