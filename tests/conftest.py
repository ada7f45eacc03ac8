import gc

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")


def pytest_collection_modifyitems(items):
    """The installations go first. They are the longest tests, and share one environment."""
    items.sort(key=lambda item: item.path.name != "test_install.py")


def pytest_collection_finish():
    """Spare the garbage collector its walks through all the modules and cases."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
