"""A base for the library's classes whose constructors are too involved for a frozen dataclass."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any


class Immutable:
    """An object whose attributes cannot be changed once it is built.

    A law caches what it has worked out, so changing a parameter would leave stale answers. Only
    the library's own classes are frozen: a user's subclass manages its attributes as it likes.
    """

    _frozen = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if is_ours(cls) and "__init__" in vars(cls):
            cls.__init__ = _then_freeze(cls.__init__)  # type: ignore[method-assign]

    def __setattr__(self, name: str, value: Any) -> None:
        self._check_not_frozen(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._check_not_frozen(name)
        super().__delattr__(name)

    def _check_not_frozen(self, name: str) -> None:
        if self._frozen:
            raise AttributeError(f"Cannot change {name!r}: {self!r} is immutable. Build a new one.")


def is_ours(cls: type) -> bool:
    """Whether the class is defined in the library."""
    # A class that is built by `type` inside `eval` may have no module.
    return getattr(cls, "__module__", "").startswith("ruinlib.")


def _then_freeze(constructor: Callable[..., None]) -> Callable[..., None]:
    """The same constructor, which freezes the object when it has finished."""

    @wraps(constructor)
    def construct(self: Immutable, *arguments: Any, **options: Any) -> None:
        constructor(self, *arguments, **options)
        # A base's constructor must leave the object open to the one that called it.
        is_outermost = type(self).__init__ is construct
        if is_outermost and is_ours(type(self)):
            self._frozen = True

    return construct
