"""Keeping a computed value, so that the steps which decide can stay free of state."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """The values of the latest `size` keys. A key must stand for everything that its value depends on."""

    def __init__(self, size: int = 1) -> None:
        self._size = size
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if key not in self._values:
            self._values[key] = compute()
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
        return self._values[key]
