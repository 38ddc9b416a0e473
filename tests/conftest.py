import os

# The matrices are small and the tests run in parallel, so BLAS threads would only collide.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests import support

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    return support.shared()


@pytest.fixture(scope="session")
def structures():
    """The module of reference structures."""
    return support.structures()


@pytest.fixture
def rootgrid():
    """Run a command in this process. What would be a traceback is raised."""
    from typer.testing import CliRunner

    from cli import app

    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
