"""The check on an argument that names one of a few choices."""

from collections.abc import Sequence


def one_of(name: str, value: str, choices: Sequence[str]) -> str:
    """The argument, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
