"""The dyadic tree that all four algorithms share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.inputs.arrays import Floats


@dataclass(eq=False)
class Node(Cube):
    """A cube of the tree, with the count and the total of the values that fell in it.

    A split halves the axes `cuts`. Sub-cube number j has the upper half of `cuts[i]` where bit i of j is set.
    Sub-cubes exist as objects only once they hold a point, so 2^d of them cost nothing.
    """

    halvings: int = 0
    super_cube: Node | None = None
    count: int = 0
    total: float = 0.0
    rows: list[int] = field(default_factory=list)  # Into the record. A cube that splits hands them down.
    cuts: Sequence[int] = ()
    middles: Sequence[tuple[int, float]] = ()  # Each of `cuts`, with the coordinate at which it is cut.
    children: dict[int, Node] = field(default_factory=dict)

    @property
    def terminal(self) -> bool:
        return not self.cuts

    @property
    def log_measure(self) -> float:
        return -self.halvings * math.log(2)

    @property
    def mean(self) -> float:
        """The paper's cube average m: 0 for an empty cube."""
        return self.total / max(self.count, 1)

    def number_of(self, point: Sequence[float]) -> int:
        """The number of the sub-cube that holds `point`."""
        number = 0
        for axis, middle in reversed(self.middles):
            number = 2 * number + (point[axis] >= middle)
        return number

    def sub_cube(self, number: int, cuts: Sequence[int]) -> Node:
        low = self.low.copy()
        high = self.high.copy()
        for bit, axis in enumerate(cuts):
            middle = (self.low[axis] + self.high[axis]) / 2
            if number >> bit & 1:
                low[axis] = middle
            else:
                high[axis] = middle
        return Node(low, high, self.halvings + len(cuts), self)

    def child(self, point: Sequence[float]) -> Node:
        """The sub-cube that holds `point`, which joins the tree if it is new."""
        number = self.number_of(point)
        if number not in self.children:
            self.children[number] = self.sub_cube(number, self.cuts)
        return self.children[number]


class Tree:
    """Takes in the record row by row.

    `locate` gives a row's point, and `zoom` the axes on which a terminal cube must be halved, if any.
    """

    def __init__(self, dim: int, locate: Callable[[int], Floats], zoom: Callable[[Node], Sequence[int]]) -> None:
        self.root = Node(np.zeros(dim), np.ones(dim))
        self._locate = locate
        self._zoom = zoom
        self._values: list[float] = []

    def grow(self, value: float = 0.0) -> list[Node]:
        """Add the next row, worth `value`. Returns the terminal cube that it fell in, then any new cubes."""
        row = self.root.count
        point = self._locate(row).tolist()
        self._values.append(value)
        cube = self.root
        while True:
            cube.count += 1
            cube.total += value
            if not cube.cuts:
                break
            cube = cube.child(point)
        cube.rows.append(row)
        changed = [cube]
        for cube in changed:  # Grows as cubes split.
            if cuts := self._zoom(cube):
                self._split(cube, cuts)
                changed.extend(cube.children.values())
        return changed

    def _split(self, cube: Node, cuts: Sequence[int]) -> None:
        cube.cuts = cuts
        cube.middles = [(axis, float(cube.low[axis] + cube.high[axis]) / 2) for axis in cuts]
        for row in cube.rows:
            child = cube.child(self._locate(row).tolist())
            child.count += 1
            child.total += self._values[row]
            child.rows.append(row)
        cube.rows = []

    def cubes(self, top: Node | None = None) -> Iterator[Node]:
        """Every cube that holds a point, from `top` or the root down."""
        stack = [top or self.root]
        while stack:
            cube = stack.pop()
            yield cube
            stack.extend(cube.children.values())
