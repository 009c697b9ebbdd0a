"""The API reference is complete, and each of its entries has an example that the tests run."""

import doctest

import pytest

import ruinlib
from compendium.book import api


@pytest.mark.parametrize("name", api.public())
def test_a_public_name_has_an_example_that_uses_it(name):
    value = api.public()[name]
    examples = doctest.DocTestParser().get_examples(value.__doc__ or "")
    # A class of results is met through the function that returns it.
    assert isinstance(value, type) or any(value.__name__ in example.source for example in examples)
    assert any(example.want for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)


def test_a_new_name_joins_the_reference_under_its_topic(monkeypatch):
    def novelty(): ...

    novelty.__module__ = "ruinlib.estimators.novelty"
    monkeypatch.setattr(ruinlib, "novelty", novelty, raising=False)
    monkeypatch.setattr(ruinlib, "__all__", [*ruinlib.__all__, "novelty"])
    (section,) = (part for part in api.reference().split("## ") if "ruinlib.novelty\n" in part)
    assert section.startswith("Ruin by simulation")
