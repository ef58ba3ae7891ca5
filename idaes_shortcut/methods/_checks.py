"""Input checks that all the methods share.

A fault of the whole call (a shape, a key, an option) raises at once. A fault of one design goes
to a `Screen`, which can name the first bad design of a batch or let the others through.
Conditions state what must hold, so NaN fails them all.
"""

from collections.abc import Collection
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
# A float, an array or a symbolic expression, according to what the caller passed in.
Value: TypeAlias = Any

# A smaller mole fraction counts as no flow: its square would leave the range of a float.
NEGLIGIBLE = 1e-100


class Screen:
    """Records which designs fail, and why the first of them does.

    It covers a whole batch of the given shape, or `size` designs from flat position `start`.
    As a context manager it silences the arithmetic of failed designs, and on leaving raises
    ValueError for the first of them if `strict`.
    """

    def __init__(
        self, shape: tuple[int, ...], start: int = 0, size: int | None = None, *, strict: bool = True
    ) -> None:
        self.passed: Mask = np.ones(shape if size is None else size, dtype=bool)
        self._shape, self._start, self._strict = shape, start, strict
        self._first: tuple[int, str] | None = None
        self._quiet = np.errstate(all="ignore")

    def require(self, condition: Value, message: str, **values: Value) -> None:
        """Fail the designs where `condition` is false; `values` fill the fields of `message`."""
        if condition.all():
            return
        self.passed &= condition
        index = int(np.argmin(self.passed))
        if self._first is None or index < self._first[0]:
            shown = _show({k: np.broadcast_to(v, self.passed.shape).flat[index] for k, v in values.items()})
            self._first = index, message.format(**shown)

    def __enter__(self) -> "Screen":
        self._quiet.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._quiet.__exit__(*error)
        if self._strict and self._first is not None and error[0] is None:
            index, message = self._first
            raise ValueError(design_label(self._start + index, self._shape) + message)


def _show(values: dict[str, float]) -> dict[str, str]:
    """Four digits, or more where four would make a value look equal to its limit or to 1."""
    distinct = {1.0, *values.values()}
    digits = next((n for n in (4, 8, 12) if len({f"{v:.{n}g}" for v in distinct}) == len(distinct)), 17)
    return {name: f"{value:.{digits}g}" for name, value in values.items()}


def design_label(index: int, shape: tuple[int, ...]) -> str:
    """The prefix that locates a flat index in a batch; empty for a single design."""
    if not shape:
        return ""
    position = tuple(int(i) for i in np.unravel_index(index, shape))
    return f"design {position[0] if len(shape) == 1 else position}: "


def plain(value: Value) -> Value:
    """A Python scalar for a NumPy value with no axes; anything else as it is."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.ndim == 0 else value


def as_array(name: str, value: ArrayLike) -> Array:
    """`value` as a non-empty array of floats."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {value!r:.60}: give a real number, or a rectangular array of them"
        ) from None
    if array.size == 0:
        raise ValueError(f"{name} is empty, with shape {array.shape}: give at least one value")
    return array


def common_shape(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    """The shape of the batch that the named shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(
            f"the designs' shapes do not broadcast, {listed}: give each axis one length, or 1"
        ) from None


def broadcast(**values: ArrayLike) -> list[Array]:
    """The named values as float arrays of one shape."""
    arrays = {name: as_array(name, value) for name, value in values.items()}
    shape = common_shape({name: array.shape for name, array in arrays.items()})
    return [np.broadcast_to(array, shape) for array in arrays.values()]


def check_option(name: str, value: object, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} {value!r} is unknown: choose from {', '.join(map(repr, options))}")


def check_keys(components: int, **keys: int) -> None:
    """The keys must be different indices of components."""
    seen: dict[int, str] = {}
    for name, key in keys.items():
        if isinstance(key, bool) or not isinstance(key, Integral):
            raise ValueError(f"{name} {key!r} is not an index: give one integer, 0 to {components - 1}")
        if not 0 <= key < components:
            raise ValueError(
                f"{name} {key} is out of range for {components} components: give 0 to {components - 1}"
            )
        if key in seen:
            raise ValueError(f"{seen[key]} and {name} are both {key}: choose different components")
        seen[key] = name


def check_finite(screen: Screen, **values: Array) -> None:
    for name, value in values.items():
        screen.require(np.isfinite(value), name + " {value} is not finite: give a number", value=value)


def check_positive(screen: Screen, **values: Array) -> None:
    check_finite(screen, **values)
    for name, value in values.items():
        screen.require(value > 0, name + " {value} is not above 0: give a positive value", value=value)


def check_fractions(screen: Screen, **values: Array) -> None:
    """Each value must lie strictly between 0 and 1."""
    for name, value in values.items():
        inside = (value > 0) & (value < 1)
        if inside.all():
            continue
        check_finite(screen, **{name: value})
        outside = name + " {value} is outside (0, 1)"
        screen.require(
            (value <= 1) | (value > 100),
            outside + " and looks like a percentage: divide it by 100",
            value=value,
        )
        screen.require(inside, outside + ": give a fraction above 0 and below 1", value=value)


def check_recoveries(screen: Screen, light: Array, heavy: Array) -> None:
    check_fractions(screen, light_key_recovery=light, heavy_key_recovery=heavy)
    screen.require(
        light + heavy > 1,
        "light_key_recovery {light} and heavy_key_recovery {heavy} sum to 1 or less, which is no "
        "separation: raise them (the heavy key's is the fraction that leaves in the bottoms)",
        light=light,
        heavy=heavy,
    )


def check_volatilities(screen: Screen, alpha: Array, light_key: int, heavy_key: int) -> None:
    """`alpha` has a row for each component."""
    least = alpha.min(axis=0)
    check_finite(screen, alpha=alpha.max(axis=0))
    screen.require(
        least > 0,
        "alpha {value} is not above 0: give a component that never boils a small positive value",
        value=least,
    )
    light, heavy = alpha[light_key], alpha[heavy_key]
    screen.require(
        light != heavy,
        "light_key and heavy_key both have alpha {light}, so no column separates them: choose other keys",
        light=light,
    )
    screen.require(
        light > heavy,
        f"light_key {light_key} has alpha {{light}}, below the {{heavy}} of heavy_key {heavy_key}: "
        "swap the keys",
        light=light,
        heavy=heavy,
    )


def check_feed(screen: Screen, feed: Array, **keys: int) -> None:
    """`feed` has a row for each component."""
    least, total = feed.min(axis=0), feed.sum(axis=0)
    check_finite(screen, feed=total)
    screen.require(least >= 0, "feed has a negative flow, {value}: give flows of 0 or more", value=least)
    for name, key in keys.items():
        screen.require(
            feed[key] > NEGLIGIBLE * total,
            f"{name} {key} has no flow in the feed ({{value}}): choose a component that is present",
            value=feed[key],
        )
