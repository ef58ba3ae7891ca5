"""Activity coefficients of a liquid, from numbers, arrays or Pyomo expressions.

The equations are after these, as the ``thermo`` package gives them:

- Wilson (1964), J. Am. Chem. Soc. 86(2), 127-130.
- Renon and Prausnitz (1968), AIChE J. 14(1), 135-144, for NRTL.
- Abrams and Prausnitz (1975), AIChE J. 21(1), 116-128, for UNIQUAC.
- Weidlich and Gmehling (1987), Ind. Eng. Chem. Res. 26(7), 1372-1381, for Dortmund UNIFAC.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

#: Mole fractions, or other amounts, by component or by group.
Amounts = Mapping[Any, Any]
#: a, b and c of a + b / T + c T, with T in K, for each ordered pair. One that is absent is 0.
Interactions = Mapping[tuple[Any, Any], tuple[float, float, float]]


@dataclass(frozen=True)
class Arithmetic:
    """Where ``exp`` and ``log`` come from, and what keeps a term that is used again."""

    xp: Any = np
    named: Callable[[Hashable, Any], Any] = lambda name, term: term


class Liquid(Protocol):
    """A liquid at one temperature and composition. Enthalpies are over R, so in K."""

    def log_gamma(self, j: str) -> Any: ...

    def excess_enthalpy(self) -> Any: ...

    def partial_excess_enthalpy(self, j: str) -> Any: ...


class ActivityModel(Protocol):
    def at(self, temperature: Any, x: Amounts, arithmetic: Arithmetic = ...) -> Liquid: ...


def _curve(abc: tuple[float, float, float], t: Any) -> Any:
    return abc[0] + abc[1] / t + abc[2] * t


def _heat(abc: tuple[float, float, float], t: Any) -> Any:
    """-T² times the curve's slope, which is what an enthalpy needs of it."""
    return abc[1] - abc[2] * t**2


class _Weighted:
    """Sums of amounts times exp(interaction), which all four models are made of."""

    def __init__(
        self, pairs: Interactions, t: Any, amounts: Amounts, arithmetic: Arithmetic, tag: str
    ) -> None:
        self.amounts, self._pairs, self._t = amounts, pairs, t
        self._xp, self._named = arithmetic.xp, lambda *name: arithmetic.named((tag, *name[:-1]), name[-1])
        self._kept: dict[Hashable, Any] = {}

    def keep(self, name: tuple[Any, ...], term: Callable[[], Any]) -> Any:
        if name not in self._kept:
            self._kept[name] = self._named(*name, term())
        return self._kept[name]

    def weight(self, i: Any, k: Any) -> Any:
        if (i, k) not in self._pairs:
            return 1
        return self.keep(("weight", i, k), lambda: self._xp.exp(_curve(self._pairs[i, k], self._t)))

    def heat(self, i: Any, k: Any) -> Any:
        """-T² d ln(weight) / dT."""
        return _heat(self._pairs[i, k], self._t) if (i, k) in self._pairs else 0

    def total(self, k: Any) -> Any:
        return self.keep(("total", k), lambda: sum(x * self.weight(i, k) for i, x in self.amounts.items()))

    def mean(self, name: str, k: Any, of: Callable[[Any, Any], Any]) -> Any:
        """Of something about each neighbour of k, by its local fraction."""
        terms = (x * self.weight(i, k) * of(i, k) for i, x in self.amounts.items())
        return self.keep((name, k), lambda: sum(terms) / self.total(k))

    def mean_heat(self, k: Any) -> Any:
        return self.mean("heat", k, self.heat)

    def around(self, i: Any, of: Callable[[Any], Any]) -> Any:
        """Something about each centre k, summed by how much i is its neighbour."""
        return sum(x * self.weight(i, k) / self.total(k) * of(k) for k, x in self.amounts.items())


@dataclass(frozen=True)
class NRTL:
    """``tau`` holds each ordered pair's, and ``alpha`` its non-randomness."""

    tau: Interactions
    alpha: Mapping[tuple[str, str], float]

    def at(self, temperature: Any, x: Amounts, arithmetic: Arithmetic = Arithmetic()) -> Liquid:
        return _NRTLLiquid(self, temperature, x, arithmetic)


class _NRTLLiquid:
    def __init__(self, model: NRTL, t: Any, x: Amounts, arithmetic: Arithmetic) -> None:
        pairs = {p: (-model.alpha[p] * a, -model.alpha[p] * b, 0.0) for p, (a, b, _) in model.tau.items()}
        self._sums, self._model, self._t = _Weighted(pairs, t, x, arithmetic, "nrtl"), model, t

    def _tau(self, i: str, k: str) -> Any:
        return _curve(self._model.tau[i, k], self._t) if i != k else 0

    def _mean_tau(self, k: str) -> Any:
        return self._sums.mean("tau", k, self._tau)

    def _tau_heat(self, i: str, k: str) -> Any:
        """-T² d / dT of tau, with what its weight adds to that of the mean."""
        own = self._model.tau[i, k][1] if i != k else 0
        return own + (self._tau(i, k) - self._mean_tau(k)) * self._sums.heat(i, k)

    def _mean_heat(self, k: str) -> Any:
        return self._sums.mean("tau heat", k, self._tau_heat)

    def log_gamma(self, j: str) -> Any:
        return self._mean_tau(j) + self._sums.around(j, lambda k: self._tau(j, k) - self._mean_tau(k))

    def excess_enthalpy(self) -> Any:
        return sum(x * self._mean_heat(k) for k, x in self._sums.amounts.items())

    def partial_excess_enthalpy(self, j: str) -> Any:
        def change(k: str) -> Any:
            dilution = (self._tau(j, k) - self._mean_tau(k)) * self._sums.mean_heat(k)
            return self._tau_heat(j, k) - self._mean_heat(k) - dilution

        return self._mean_heat(j) + self._sums.around(j, change)


@dataclass(frozen=True)
class GroupModel:
    """UNIFAC. With each molecule as one group it is UNIQUAC, and with no sizes either it is Wilson's."""

    #: Each component's surface area in each group.
    areas: Mapping[str, Mapping[Any, float]]
    #: ln of the weight of a neighbour of the first group around the second.
    interactions: Interactions
    volumes: Mapping[str, float] = field(default_factory=dict)
    #: Of the volumes, in the first part of the combinatorial term. Dortmund's is 3/4.
    volume_power: float = 1.0

    def at(self, temperature: Any, x: Amounts, arithmetic: Arithmetic = Arithmetic()) -> Liquid:
        return _GroupLiquid(self, temperature, x, arithmetic)


class _GroupLiquid:
    def __init__(self, model: GroupModel, t: Any, x: Amounts, arithmetic: Arithmetic) -> None:
        self._model, self._x, self._log, self._named = model, x, arithmetic.xp.log, arithmetic.named
        groups = dict.fromkeys(group for j in x for group in model.areas[j])
        surfaces = {
            g: arithmetic.named(("surface", g), sum(x[j] * own[g] for j in x if g in (own := model.areas[j])))
            for g in groups
        }
        self._mixed = _Weighted(model.interactions, t, surfaces, arithmetic, "mixed")
        self._pure = {j: _Weighted(model.interactions, t, model.areas[j], arithmetic, f"pure {j}") for j in x}

    def _per_area(self, sums: _Weighted, g: Any) -> Any:
        """ln of a group's activity coefficient, over its area."""
        own = sums.total(g) / sum(sums.amounts.values())
        return sums.keep(("log", g), lambda: 1 - self._log(own) - sums.around(g, lambda k: 1))

    def _heat_per_area(self, sums: _Weighted, g: Any) -> Any:
        return -sums.mean_heat(g) - sums.around(g, lambda k: sums.heat(g, k) - sums.mean_heat(k))

    def _residual(self, j: str, per_area: Callable[[_Weighted, Any], Any]) -> Any:
        areas = self._model.areas[j]
        pure = sum(area * per_area(self._pure[j], g) for g, area in areas.items()) if len(areas) > 1 else 0
        return sum(area * per_area(self._mixed, g) for g, area in areas.items()) - pure

    def _relative(self, name: str, j: str, sizes: Mapping[str, float]) -> Any:
        """A component's size over the mean."""
        total = self._mixed.keep((name,), lambda: sum(x * sizes[i] for i, x in self._x.items()))
        return sizes[j] * sum(self._x.values()) / total

    def log_gamma(self, j: str) -> Any:
        model, residual = self._model, self._residual(j, self._per_area)
        if not model.volumes:
            return residual
        areas = {i: sum(own.values()) for i, own in model.areas.items()}
        size = self._relative("size", j, {i: r**model.volume_power for i, r in model.volumes.items()})
        shape = self._relative("volume", j, model.volumes) / self._relative("area", j, areas)
        return residual + 1 - size + self._log(size) - 5 * areas[j] * (1 - shape + self._log(shape))

    def excess_enthalpy(self) -> Any:
        def heat(sums: _Weighted) -> Any:
            return -sum(area * sums.mean_heat(g) for g, area in sums.amounts.items())

        return heat(self._mixed) - sum(x * heat(self._pure[j]) for j, x in self._x.items())

    def partial_excess_enthalpy(self, j: str) -> Any:
        return self._residual(j, self._heat_per_area)
