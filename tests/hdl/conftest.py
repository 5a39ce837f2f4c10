import pytest

from chebpvc.hdl import package


@pytest.fixture
def short_testbench(monkeypatch):
    """What is delivered then plays one beat and a gap, since Icarus is slow."""
    monkeypatch.setattr(package, "LABELS_WANTED", {"Q": 1})
    monkeypatch.setattr(package, "_LONGEST_FLUTTER_S", 0)
