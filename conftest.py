"""The names that every doctest may use without importing them."""

import numpy as np
import pytest
from scipy import stats

import ruinlib


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, stats=stats, rl=ruinlib)
