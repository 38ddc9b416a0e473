import pytest

from tests.adaptive_sampling.scripted import Load, use_scripted


@pytest.fixture
def scripted(monkeypatch):
    use_scripted(monkeypatch)


@pytest.fixture
def load(tmp_path):
    return Load(tmp_path / "calls")
