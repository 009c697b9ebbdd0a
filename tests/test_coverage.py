"""The book's table of which function covers which model, held to the code."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ruinlib as rl

PAGE = Path(__file__).parent.parent / "chapters" / "coverage.md"
LIGHT = rl.CompoundPoisson(1, stats.gamma(2))
MODELS = {
    "Light": rl.RiskModel(LIGHT, loading=0.3),
    "Heavy": rl.RiskModel(rl.CompoundPoisson(1, stats.lomax(4, scale=6)), loading=0.3),
    "Atoms": rl.RiskModel(rl.CompoundPoisson(1, rl.Empirical([1, 3])), loading=0.3),
    "Processes": rl.RiskModel(rl.GammaProcess(1, 0.5), loading=0.3),
    "Volatility": rl.RiskModel(LIGHT, loading=0.3, volatility=1),
    "Renewal": rl.RiskModel(
        rl.CompoundRenewal(stats.gamma(2, scale=0.5), stats.gamma(2)), loading=0.3
    ),
}
# A value for each required argument, by its name.
ARGUMENTS = {
    "u": 2.4,
    "x": 1.2,
    "y": 0.7,
    "probability": 0.1,
    "horizon": 1.5,
    "time": 1.5,
    "barrier": 5.5,
    "discount": 0.1,
    "loading": 0.4,
    "n": 200,
    "rng": 1,
}
TREATIES = {"reinsure": rl.ExcessOfLoss(2.5, loading=0.4), "optimal_retention": rl.QuotaShare}


def call(label, model):
    """Run a row of the table, such as: `estimate_ruin` "paths", horizon."""
    name = re.match(r"`(\w+)`", label)[1]
    function, options = getattr(rl, name), {}
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        if parameter.name == "method" and (method := re.search(r'"(\w+)"', label)):
            options["method"] = method[1]
        elif parameter.name == "treaty":
            options["treaty"] = TREATIES[name]
        elif (
            parameter.default is parameter.empty
            or parameter.name in ("n", "rng")
            or label.endswith(f", {parameter.name}")
        ):
            options[parameter.name] = ARGUMENTS[parameter.name]
    return function(model, **options)


def rows():
    lines = [
        line.strip("| ").split(" | ")
        for line in PAGE.read_text("utf-8").splitlines()
        if line.startswith("| ")
    ]
    return [(line[0], dict(zip(lines[0][1:], line[1:], strict=True))) for line in lines[1:]]


@pytest.mark.parametrize(("label", "cells"), rows(), ids=[label for label, _ in rows()])
def test_row(label, cells):
    assert cells.keys() == MODELS.keys()
    for kind, covered in cells.items():
        if covered == "yes":
            result = call(label, MODELS[kind])
            assert not isinstance(result, float) or np.isfinite(result), kind
        else:
            with pytest.raises(ValueError, match=r"\w"):
                call(label, MODELS[kind])


def test_every_function_of_a_model_has_a_row():
    functions = {
        name: getattr(rl, name) for name in rl.__all__ if inspect.isfunction(getattr(rl, name))
    }
    of_models = {
        name
        for name, f in functions.items()
        if next(iter(inspect.signature(f).parameters)) == "model"
    }
    assert of_models == {re.match(r"`(\w+)`", label)[1] for label, _ in rows()}
