"""Runs the tests and the documented examples the same way alone as together."""

# IDAES's logger keeps the stdout that it finds on import. That must not be a doctest's, or the
# warnings of a column would count as the output of an example.
import idaes  # noqa: F401
import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
