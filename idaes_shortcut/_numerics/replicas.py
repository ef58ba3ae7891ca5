"""Reads the named expressions of blocks that were built alike once, and evaluates them for all together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.environ import Expression, Var

from .tape import Array, Tape


def _address(data: Any) -> tuple[str, Any]:
    return data.parent_component().local_name, data.index()


class Replicas:
    """Such as the state blocks of a column's stages. Each is taken to have the first one's expressions."""

    def __init__(self, blocks: Sequence[Any]) -> None:
        first = blocks[0]
        variables, named = (list(first.component_data_objects(kind)) for kind in (Var, Expression))
        self.tape = Tape(named, variables)
        rows, self._columns = self.tape.pattern
        self._starts = np.searchsorted(rows, np.arange(len(named) + 1)).tolist()
        self._rows = {_address(e): row for row, e in enumerate(named) if e.parent_block() is first}
        self._addresses = list(map(_address, variables))
        is_closed = len(self.tape.variables) == len(variables) and all(
            v.parent_block() is first for v in variables
        )
        self._places = {id(block): place for place, block in enumerate(blocks)} if is_closed else {}

    def find(self, named: Any) -> tuple[Any, list[Any]] | None:
        """What stands for a named expression in a graph, and its variables. None if it is not of these."""
        block = named.parent_block()
        if id(block) not in self._places or (row := self._rows.get(_address(named))) is None:
            return None
        addresses = [self._addresses[i] for i in self._columns[self._starts[row] : self._starts[row + 1]]]
        if not addresses or any(block.component(name) is None for name, _ in addresses):
            return None
        variables = [block.component(name)[index] for name, index in addresses]
        return (self, row, self._places[id(block)]), variables

    def batch(self, found: list[tuple["Replicas", int, int]]) -> "_Batch":
        """Evaluates all that ``find`` has returned."""
        rows, places = np.array([item[1:] for item in found]).T
        spans = [np.arange(self._starts[row], self._starts[row + 1]) for row in rows]
        entries = np.concatenate(spans)
        owners = np.repeat(places, [len(span) for span in spans])
        return _Batch(self.tape, len(self._places), (rows, places), (entries, owners))


class _Batch:
    """Its ``arguments`` are the values of each expression's variables, end to end."""

    def __init__(
        self, tape: Tape, blocks: int, outputs: tuple[Array, Array], edges: tuple[Array, Array]
    ) -> None:
        self._tape, self._blocks, self._outputs, self._edges = tape, blocks, outputs, edges

    def _points(self, arguments: Array) -> Array:
        entries, owners = self._edges
        points = np.ones((len(self._tape.variables), self._blocks, arguments.shape[1]))
        points[self._tape.pattern[1][entries], owners] = arguments
        return points.reshape(len(points), -1)

    def values(self, arguments: Array) -> Array:
        found = self._tape(self._points(arguments))
        return found.reshape(len(found), self._blocks, -1)[self._outputs]

    def slopes(self, arguments: Array) -> Array:
        found = self._tape.linearize(self._points(arguments))[1]
        return found.reshape(len(found), self._blocks, -1)[self._edges]
