"""Helpers that tests of every part share."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared real graphs")


def expected_answers():
    """The published answers for the real graphs, by file name; empty without them."""
    path = SHARED / "graphs" / "expected.json"
    return json.loads(path.read_text()) if path.exists() else {}


def thorough(*values):
    """Parameters that are too slow for every run."""
    return [pytest.param(value, marks=pytest.mark.thorough) for value in values]
