"""The API reference: every public name, under the topic of the module that defines it."""

import importlib.util
import inspect
from typing import Any

import ruinlib

# In the order of the page. The longest prefix of a module's name gives its topic.
TOPICS = {
    "models": "Loss processes and risk models",
    "exact": "Ruin without simulation",
    "estimators": "Ruin by simulation",
    "laws": "Laws",
    "laws.risk_measures": "Risk measures",
    "portfolio": "Portfolios",
    "data": "Claims data",
    "plots": "Plots",
    "": "Other names",
}


def public() -> dict[str, Any]:
    """The public objects, by the name that follows "ruinlib."."""
    names = {name: getattr(ruinlib, name) for name in ruinlib.__all__}
    if importlib.util.find_spec("ruinlib.plots"):
        plots = importlib.import_module("ruinlib.plots")
        names |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    return {name: value for name, value in names.items() if callable(value)}


def topic(value: Any) -> str:
    module = value.__module__.removeprefix("ruinlib.")
    return TOPICS[max(filter(module.startswith, TOPICS), key=len)]


def reference() -> str:
    objects = public()
    topics: dict[str, list[str]] = {heading: [] for heading in TOPICS.values()}
    for name in sorted(objects, key=lambda name: _place(objects[name])):
        topics[topic(objects[name])].append(name)
    lines = []
    for heading, names in topics.items():
        if names:
            lines += [f"## {heading}", "```{eval-rst}", ".. currentmodule:: ruinlib", ""]
            lines += [".. autosummary::", "   :nosignatures:", "", *(f"   {n}" for n in names), ""]
            lines += [_directive(name, objects[name]) for name in names]
            lines += ["```", ""]
    return "\n".join(lines)


def _place(value: Any) -> tuple[str, int]:
    return value.__module__, inspect.getsourcelines(value)[1]


def _directive(name: str, value: Any) -> str:
    kind = "class" if inspect.isclass(value) else "function"
    return f".. auto{kind}:: ruinlib.{name}\n"
