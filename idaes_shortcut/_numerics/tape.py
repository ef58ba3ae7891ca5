"""Values and exact derivatives of Pyomo expressions, at many points at once."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from .graph import Graph

Array = np.ndarray
_FEW = 400  # terms
_NOTHING: tuple[Array, Array] = np.empty(0), np.empty(0)

# Each function, and its derivative from its argument x and its value f.
_FUNCTIONS: dict[str, tuple[Callable[..., Array], Callable[..., Array]]] = {
    "exp": (np.exp, lambda x, f: f),
    "log": (np.log, lambda x, f: 1 / x),
    "log10": (np.log10, lambda x, f: 1 / (x * np.log(10))),
    "sqrt": (np.sqrt, lambda x, f: 0.5 / f),
    "abs": (np.abs, lambda x, f: np.sign(x)),
    "floor": (np.floor, lambda x, f: 0 * x),
    "ceil": (np.ceil, lambda x, f: 0 * x),
    "sin": (np.sin, lambda x, f: np.cos(x)),
    "cos": (np.cos, lambda x, f: -np.sin(x)),
    "tan": (np.tan, lambda x, f: 1 + f**2),
    "sinh": (np.sinh, lambda x, f: np.cosh(x)),
    "cosh": (np.cosh, lambda x, f: np.sinh(x)),
    "tanh": (np.tanh, lambda x, f: np.cosh(x) ** -2.0),
    "asin": (np.arcsin, lambda x, f: (1 - x**2) ** -0.5),
    "acos": (np.arccos, lambda x, f: -((1 - x**2) ** -0.5)),
    "atan": (np.arctan, lambda x, f: 1 / (1 + x**2)),
    "asinh": (np.arcsinh, lambda x, f: (x**2 + 1) ** -0.5),
    "acosh": (np.arccosh, lambda x, f: (x**2 - 1) ** -0.5),
    "atanh": (np.arctanh, lambda x, f: 1 / (1 - x**2)),
}


@dataclass
class _Sums:
    """Each result is the weighted sum of a run of these rows. The runs begin at ``starts``."""

    starts: Array
    rows: Array
    weights: Array
    _matrix: Any = None

    def __call__(self, values: Array) -> Array:
        if len(self.rows) * values.shape[1] < _FEW:
            return np.add.reduceat(self.weights * values.take(self.rows, axis=0), self.starts)
        if self._matrix is None:  # slow to make, but quicker on many terms
            layout = self.weights[:, 0], self.rows, np.append(self.starts, len(self.rows))
            self._matrix = sparse.csr_array(layout, (len(self.starts), len(values)))
        return self._matrix @ values


@dataclass
class _Step:
    """Nodes of one operation, which NumPy evaluates together."""

    operation: str
    nodes: Any  # their rows
    counts: Array  # of arguments, for each node
    arguments: Array  # of all the nodes, end to end
    constants: Any

    def apply(self, values: Array) -> Array:
        if self.operation == "sum":
            sums, offsets = self.constants
            return sums(values) + offsets
        x = values.take(self.arguments, axis=0)
        if self.operation == "product":
            return x[::2] * x[1::2]
        if self.operation == "quotient":
            return x[::2] / x[1::2]
        if self.operation == "power":
            return x**self.constants
        if self.operation == "variable_power":
            return x[::2] ** x[1::2]
        if self.operation == "choice":
            return np.where(x[::3] >= 0, x[1::3], np.where(x[::3] < 0, x[2::3], np.nan))
        if self.operation == "external":
            return self._call_externals(x)[0]
        if self.operation == "replica":
            return self.constants.values(x)
        return _FUNCTIONS[self.operation][0](x)

    def slopes(self, values: Array) -> Array:
        """Derivative of each node with respect to each of its arguments."""
        if self.operation == "sum":
            return np.broadcast_to(self.constants, (len(self.arguments), values.shape[1]))
        x, f = values.take(self.arguments, axis=0), values[self.nodes]
        if self.operation == "power":
            return self.constants * x ** (self.constants - 1)
        if self.operation == "external":
            return self._call_externals(x)[1]
        if self.operation == "replica":
            return self.constants.slopes(x)
        if self.operation in _FUNCTIONS:
            return _FUNCTIONS[self.operation][1](x, f)
        slopes = np.zeros(x.shape)
        if self.operation == "product":
            slopes[::2], slopes[1::2] = x[1::2], x[::2]
        elif self.operation == "quotient":
            slopes[::2], slopes[1::2] = 1 / x[1::2], -f / x[1::2]
        elif self.operation == "variable_power":
            base, exponent = x[::2], x[1::2]
            # At a base of zero each formula is zero times infinity, and its limit is zero.
            slopes[::2] = np.where(exponent == 0, 0, exponent * base ** (exponent - 1))
            slopes[1::2] = np.where(f == 0, 0, f * np.log(base))
        else:
            slopes[1::3], slopes[2::3] = x[::3] >= 0, x[::3] < 0
        return slopes

    def _call_externals(self, x: Array) -> tuple[Array, Array]:
        results, slopes, row = np.empty((len(self.counts), x.shape[1])), np.empty_like(x), 0
        for node, (function, layout) in enumerate(self.constants):
            numeric = [i for i, fixed in enumerate(layout) if fixed is None]
            rows = slice(row, row + len(numeric))
            for point in range(x.shape[1]):
                numbers = iter(x[rows, point].tolist())
                arguments = [next(numbers) if fixed is None else fixed for fixed in layout]
                results[node, point], gradient, _ = function.evaluate_fgh(arguments, fgh=1)
                slopes[rows, point] = [gradient[i] for i in numeric]
            row = rows.stop
        return results, slopes


def _joined(steps: list[_Step]) -> _Step:
    """Steps of one operation as one, for their slopes: those need no order, once the values are known."""
    operation, constants = steps[0].operation, [step.constants for step in steps]
    joined = constants[0]  # the replicas are all of one depth
    if operation == "sum":
        joined = np.vstack([sums.weights for sums, _ in constants])
    elif operation == "power":
        joined = np.vstack(constants)
    elif operation == "external":
        joined = [call for calls in constants for call in calls]
    nodes = np.concatenate([np.arange(step.nodes.start, step.nodes.stop) for step in steps])
    counts, arguments = (
        np.concatenate([getattr(s, name) for s in steps]) for name in ("counts", "arguments")
    )
    return _Step(operation, nodes, counts, arguments, joined)


def _spans(starts: Array, counts: Array) -> Array:
    """The ranges [start, start + count), end to end."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


@dataclass
class _ChainRule:
    """Which products to add up for the nonzero derivatives of every node (its "slots")."""

    size: int
    #: Whose slopes, end to end, are those of every edge of the graph.
    operations: list[_Step]
    #: For each depth: slots out, slopes in, slots in, their sums, and whether it has a switch.
    levels: list[tuple[slice, Array, Array, Any, bool]]
    output_slots: Array
    rows: Array
    columns: Array


class Tape:
    """Expressions as a function of ``variables``: the ``inputs``, then the free variables found.

    Points are arrays with a row for each variable and a column for each point.
    A point outside an expression's domain gives NaN there, not an exception.
    """

    def __init__(self, expressions: Iterable[Any], inputs: Iterable[Any] = (), replicas: Any = None) -> None:
        with PauseGC():  # the many small nodes would set off passes over the whole model
            self.graph = graph = Graph(expressions, inputs, replicas)
        self.variables = graph.variables
        self._positions = {id(v): i for i, v in enumerate(self.variables)}
        self._size, self._last = len(graph.nodes), _NOTHING
        groups = defaultdict(list)
        for number, (node, depth) in enumerate(zip(graph.nodes, graph.depths, strict=True)):
            groups[depth, node[0]].append(number)
        # The nodes of a step take adjacent rows, as NumPy is far quicker with a slice.
        self._rows = np.argsort([number for key in sorted(groups) for number in groups[key]])
        self._leaves, self._outputs = self._rows[graph.leaves], self._rows[graph.outputs]
        self._constants = np.array([graph.nodes[n][2] for n in groups[0, "constant"]])[:, None]
        self._steps = [self._step(key[1], groups[key]) for key in sorted(groups) if key[0]]
        self._depths = [key[0] for key in sorted(groups) if key[0]]

    def _step(self, operation: str, numbers: list[int]) -> _Step:
        nodes, first = [self.graph.nodes[n] for n in numbers], int(self._rows[numbers[0]])
        counts = np.array([len(node[1]) for node in nodes])
        arguments = self._rows[[a for node in nodes for a in node[1]]]
        constants: Any = [node[2] for node in nodes]
        if operation == "sum":
            weights = np.array([w for row, _ in constants for w in row])[:, None]
            offsets = np.array([offset for _, offset in constants])[:, None]
            constants = _Sums(counts.cumsum() - counts, arguments, weights), offsets
        elif operation == "power":
            constants = np.array(constants)[:, None]
        elif operation == "replica":
            constants = constants[0][0].batch(constants)
        elif operation not in {"product", "quotient", "variable_power", "choice", "external", *_FUNCTIONS}:
            raise NotImplementedError(f"Cannot differentiate {operation}()")
        return _Step(operation, slice(first, first + len(nodes)), counts, arguments, constants)

    def starting_with(self, variables: Iterable[Any]) -> "Tape":
        """The same expressions, with these of their variables first."""
        first, tape = self.index(variables), copy(self)
        order = np.r_[first, np.setdiff1d(np.arange(len(self.variables)), first)]
        tape.variables, tape._leaves = [self.variables[i] for i in order], self._leaves[order]
        tape._positions = {id(v): i for i, v in enumerate(tape.variables)}
        tape._last = _NOTHING
        vars(tape).pop("_chain_rule", None)
        return tape

    def __contains__(self, variable: Any) -> bool:
        return id(variable) in self._positions

    def index(self, variables: Iterable[Any]) -> Array:
        """Rows of these variables in a point."""
        return np.array([self._positions[id(v)] for v in variables], dtype=int)

    def read(self) -> Array:
        """The model's present point, with NaN for a variable that has no value."""
        return np.array([v.value for v in self.variables], dtype=float)[:, None]

    def _forward(self, points: Array) -> Array:
        last, values = self._last
        if np.array_equal(points, last):  # a solution is usually read straight after it is found
            return values
        values = np.empty((self._size, points.shape[1]))
        values[self._leaves] = points
        values[: len(self._constants)] = self._constants
        for step in self._steps:
            values[step.nodes] = step.apply(values)
        self._last = points.copy(), values
        return values

    @np.errstate(all="ignore")
    def __call__(self, points: Array) -> Array:
        return self._forward(points)[self._outputs]

    @property
    def pattern(self) -> tuple[Array, Array]:
        """Expression and variable of each nonzero derivative, sorted by expression."""
        return self._chain_rule.rows, self._chain_rule.columns

    @np.errstate(all="ignore")
    def linearize(self, points: Array) -> tuple[Array, Array]:
        """The values, and the derivatives in the order of ``pattern``."""
        values, rule = self._forward(points), self._chain_rule
        slots = np.empty((rule.size, points.shape[1]))
        slots[: len(self.variables)] = 1
        every = np.concatenate([values[:0], *(step.slopes(values) for step in rule.operations)])
        for out, edges, sources, sums, has_switch in rule.levels:
            slopes = every.take(edges, axis=0)
            terms = slopes * slots.take(sources, axis=0)
            if has_switch:  # a slope that plays no part may be NaN
                terms[slopes == 0] = 0
            slots[out] = terms if sums is None else sums(terms)
        return values[self._outputs], slots[rule.output_slots]

    @cached_property
    def _chain_rule(self) -> _ChainRule:
        by_operation = sorted(self._steps, key=attrgetter("operation"))
        ends = accumulate(len(step.arguments) for step in by_operation)
        places = {
            id(s): np.arange(end - len(s.arguments), end) for s, end in zip(by_operation, ends, strict=True)
        }
        size = width = len(self.variables)
        first, count = np.zeros((2, self._size), dtype=int)
        first[self._leaves], count[self._leaves] = np.arange(width), 1
        variable_of, levels = np.arange(width), []
        for _, pairs in groupby(zip(self._depths, self._steps, strict=True), itemgetter(0)):
            steps = [step for _, step in pairs]
            nodes = slice(steps[0].nodes.start, steps[-1].nodes.stop)
            counts = np.concatenate([step.counts for step in steps])
            arguments = np.concatenate([step.arguments for step in steps])
            fan = count[arguments]
            edges, sources = np.repeat(np.arange(len(fan)), fan), _spans(first[arguments], fan)
            keys = np.repeat(np.arange(len(counts)), counts)[edges] * width + variable_of[sources]
            order = np.argsort(keys, kind="stable")
            starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            distinct = keys[order[starts]]
            owned = np.bincount(distinct // width, minlength=len(counts))
            first[nodes], count[nodes] = size + owned.cumsum() - owned, owned
            variable_of = np.append(variable_of, distinct % width)
            sums = None
            if len(distinct) < len(keys):
                sums = _Sums(starts, np.arange(len(keys)), np.ones((len(keys), 1)))
            slopes = np.concatenate([places[id(step)] for step in steps])[edges[order]]
            has_switch = any(step.operation in {"choice", "floor", "ceil"} for step in steps)
            levels.append((slice(size, size + len(distinct)), slopes, sources[order], sums, has_switch))
            size += len(distinct)
        slots = _spans(first[self._outputs], count[self._outputs])
        rows = np.repeat(np.arange(len(self._outputs)), count[self._outputs])
        operations = [_joined(list(steps)) for _, steps in groupby(by_operation, attrgetter("operation"))]
        return _ChainRule(size, operations, levels, slots, rows, variable_of[slots])
