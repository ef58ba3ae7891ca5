"""Where to start on a rigorous column: at the rates and the reflux that a shortcut suggests."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from idaes.core.util.exceptions import InitializationError
from scipy.optimize import least_squares
from scipy.special import expit

from idaes_shortcut import methods
from idaes_shortcut._numerics.search import mismatch_of
from idaes_shortcut._numerics.tape import Array, Tape
from idaes_shortcut.initialization.interface import Column, FixedValues, Specification
from idaes_shortcut.properties.flash import Flasher
from idaes_shortcut.properties.streams import FeedCondition, Streams
from idaes_shortcut.stages.solver import DryStageError

from .._parts.checks.balance import stream_values
from .estimate import rating_of, whole_stages
from .feeds import read_feeds
from .layout import DRAWS, Kind
from .rating import Rating, Solution

_TRIED = 2
_RATIOS = np.geomspace(30, 0.05, 25)  # of reflux or boilup, from the wettest column
_ITERATIONS = 20
_FAR = 30  # a mismatch
_MARGIN = 1.2  # over the flow at which a stage would dry up
_STAGES_OVER_MINIMUM = 2.2
_SHARPEST = 12  # ln of a separation factor. A start that is purer would give the specifications no slope.


@dataclass(frozen=True)
class _Split:
    """Components shared out as by Fenske's equation, at a cut below each product but the last."""

    #: The ln α that each cut divides evenly.
    cuts: Array
    minimum_stages: float

    def above(self, log_alpha: Array) -> Array:
        """The fraction of each component that leaves above each cut."""
        return expit(self.minimum_stages * (log_alpha - np.sort(self.cuts)[::-1, None]))

    def recoveries(self, log_alpha: Array) -> Array:
        ends = np.zeros((1, len(log_alpha)))
        return np.maximum(np.diff(np.vstack([ends, self.above(log_alpha), ends + 1]), axis=0), 1e-14)


def suggest_settings(
    column: Column, t: float, flash: Flasher, fixed: FixedValues, given: list[Specification]
) -> list[dict[str, float]]:
    """Values for the manipulated variables, the likeliest first."""
    feeds = read_feeds(column, t, flash)
    flows, layout = feeds.flows.sum(axis=0), column.layout
    free = [m.name for m in column.operating_variables(t) if fixed(m.var) is None]
    if not free:
        return [{}]
    targets = _Targets(column, t, flows, fixed, given)
    if len(layout.exchangers) < 2 or len(flows) < 2:
        plain = {f"draw_flow[{name}]": 0.05 * flows.sum() for name in layout.names(*DRAWS)}
        if free in (["reflux_ratio"], ["boilup_ratio"]) and len(targets.tapes) > len(targets.draws):
            return [*_surveyed(rating_of(column, t, flash), free[0], targets), plain]
        return [plain]
    pressure = fixed(column.top_pressure[t]) or fixed(column.bottom_pressure[t]) or feeds.pressure.min()
    condition = flash.condition(_mixed(feeds), pressure)
    stages = whole_stages(column, t).number_of_stages * column.murphree_efficiency[t].value
    found = []
    for split in _fitted_splits(targets, np.log(condition.volatility), stages):
        rates = dict(
            zip(layout.products, split.recoveries(np.log(condition.volatility)) @ flows, strict=True)
        )
        settings = {f"{name}_to_feed": rate / flows.sum() for name, rate in rates.items()}
        settings |= {f"draw_flow[{name}]": rates[name] for name in layout.names(*DRAWS)}
        vapor = max(_vapor(flows, condition, split, stages), _wetting(column, t, rates, feeds, condition))
        if reflux := fixed(column.reflux_ratio[t]):  # then only the distillate can keep the stages wet
            most = rates["distillate"] + 0.9 * rates["bottoms"]
            rate = np.clip(_MARGIN * _feed_vapor(feeds, condition) / (reflux + 1), rates["distillate"], most)
            settings["distillate_to_feed"] = rate / flows.sum()
        if boilup := fixed(column.boilup_ratio[t]):
            vapor = boilup * rates["bottoms"] + (1 - condition.q) * flows.sum()
        settings["reflux_ratio"] = max(vapor / rates["distillate"] - 1, 0.1)
        found.append(settings)
    best = found[0]
    others = [s for s in found[1:] if not np.allclose([*s.values()], [*best.values()], rtol=0.05)]
    # Purities can have a false summit at a low reflux, which a start from above does not meet.
    higher = [{**best, "reflux_ratio": factor * best["reflux_ratio"]} for factor in (4, 20)]
    return [best, higher[0], *others, higher[1]]


def _mixed(feeds: Streams) -> Streams:
    """One row with the flows and the enthalpy of all. Nothing else in it has a meaning."""
    flows = feeds.flows.sum(axis=0, keepdims=True)
    enthalpy = np.array([feeds.enthalpy_flow.sum() / flows.sum()])
    return replace(feeds[0], flows=flows, vapor_fraction=np.zeros(1), liquid_enthalpy=enthalpy)


class _Targets:
    """Those specifications that concern only the products' flows."""

    def __init__(
        self, column: Column, t: float, flows: Array, fixed: FixedValues, given: list[Specification]
    ) -> None:
        self.column, self.t, self.flows = column, t, flows
        self.phases = {name: column.structure.saturated[name] for name in column.layout.products}
        self.draws = {name: column.draw_flow[t, name] for name in column.layout.names(*DRAWS)}
        rates = [*self.draws.values(), *(column.component(f"{name}_to_feed")[t] for name in self.phases)]
        pairs = [(var, wanted) for var in rates if var.fixed and (wanted := fixed(var)) is not None]
        pairs += [(s.quantity, s.wanted) for s in given]
        even = np.full((len(self.phases), len(flows)), 1 / len(self.phases))
        known = self._values(even)
        tapes = (Tape(pair, [side for side in pair if id(side) in known]) for pair in pairs)
        self.tapes = [
            tape for tape in tapes if tape.variables and all(id(v) in known for v in tape.variables)
        ]
        if self.tapes:
            # A flow below 1 is not to be taken for a fraction.
            is_flow = np.array([all("flow" in v.local_name for v in tape.variables) for tape in self.tapes])
            wanted = self._pairs(even)[1]
            self._mismatch = mismatch_of(np.vstack([np.where(is_flow & (wanted > 0), 1, wanted)] * 2))

    def _values(self, recoveries: Array) -> dict[int, float]:
        rates = dict(zip(self.phases, recoveries @ self.flows, strict=True))
        drawn = {id(var): rates[name] for name, var in self.draws.items()}
        return stream_values(self.column, self.t, self.phases, self.flows, recoveries) | drawn

    def _pairs(self, recoveries: Array) -> Array:
        found = self._values(recoveries)
        return np.hstack([tape(np.array([[found[id(v)]] for v in tape.variables])) for tape in self.tapes])

    def mismatches(self, recoveries: Array) -> Array:
        """How far from each specification these recoveries are, by product and component."""
        pairs = self._pairs(recoveries)
        pairs[0] = np.where(np.abs(pairs[0] - 1) < 1e-11, 1 - 1e-11, pairs[0])
        return np.nan_to_num(self._mismatch(pairs), nan=_FAR, posinf=_FAR, neginf=-_FAR)


def _surveyed(rating: Rating, name: str, targets: _Targets) -> list[dict[str, float]]:
    """The values of a column's one ratio that come nearer to the specifications than their neighbours.

    A middle component's purity rises and falls with it, so a search from any one value may miss.
    """
    distances, last = np.full(len(_RATIOS), np.inf), None
    for i, ratio in enumerate(_RATIOS):
        try:
            last = _solved(rating.changed(**{name: ratio}), last)
        except InitializationError as failure:
            if last and isinstance(failure, DryStageError):  # as it would be further on too
                break
            continue
        products = np.array([last.product(product) for product in targets.phases])
        distances[i] = np.linalg.norm(targets.mismatches(products / targets.flows))
    beside = np.r_[np.inf, distances, np.inf]
    dips = np.flatnonzero((distances < beside[:-2]) & (distances <= beside[2:]))
    return [{name: _RATIOS[i]} for i in sorted(dips, key=lambda i: distances[i])[:_TRIED]]


def _solved(rating: Rating, near: Solution | None) -> Solution:
    if near is not None:
        with suppress(InitializationError):
            return rating.solve(near, _ITERATIONS)
    return rating.solve()


def _fitted_splits(targets: _Targets, log_alpha: Array, stages: float) -> list[_Split]:
    """The splits that come nearest to the targets."""
    flows, cuts = targets.flows, len(targets.phases) - 1
    usual = stages / _STAGES_OVER_MINIMUM / cuts
    present = np.sort(log_alpha[flows > 1e-9 * flows.sum()])
    # Between each two neighbours, and then through each component.
    places = [*(present[1:] + present[:-1]) / 2, *present]
    starts = [_Split(place - 0.1 * np.arange(cuts), usual) for place in places]
    if not targets.tapes:
        balance = [abs(start.above(log_alpha)[0] @ flows / flows.sum() - 0.5) for start in starts]
        return [starts[i] for i in np.argsort(balance)[:_TRIED]]

    def residuals(x: Array, start: _Split) -> Array:
        recoveries = _Split(x[1:], usual * np.exp(x[0])).recoveries(log_alpha)
        return np.r_[targets.mismatches(recoveries), 0.03 * x[0], 0.003 * (x[1:] - start.cuts)]

    fits = []
    for start in starts:
        fit = least_squares(residuals, np.r_[0, start.cuts], ftol=1e-3, max_nfev=25, args=(start,))
        fits.append((fit.cost, _Split(fit.x[1:], usual * np.exp(fit.x[0]))))
        if fit.cost < 2e-3:
            break
    return [split for _, split in sorted(fits, key=lambda fit: fit[0])[:_TRIED]]


def _vapor(flows: Array, condition: FeedCondition, split: _Split, stages: float) -> float:
    """What the hardest cut needs at the top, by Underwood and Gilliland."""
    alpha, needs = condition.volatility, [0.0]
    order = [i for i in np.argsort(-alpha) if flows[i] > 1e-9 * flows.sum()]
    for above in split.above(np.log(alpha)):
        cut = min(range(1, len(order)), key=lambda k: above[order[k]] - above[order[k - 1]], default=0)
        light, heavy = order[cut - 1], order[cut]
        recoveries = np.clip([above[light], 1 - above[heavy]], 1e-4, 1 - 1e-6)
        with suppress(ValueError):  # such as for a split that is no separation
            pinch = methods.underwood_minimum_reflux(
                flows / flows.sum(), alpha, light, heavy, *recoveries, q=condition.q
            )
            fewest = min(split.minimum_stages, _SHARPEST / np.log(alpha[light] / alpha[heavy]))
            available = np.clip(stages / len(split.cuts), 1.3 * fewest, 3 * fewest + 2)
            reflux = methods.gilliland_reflux(fewest, max(pinch.minimum_reflux_ratio, 0.05), available)
            needs.append(float((reflux + 1) * above @ flows))
    return max(needs)


def _wetting(
    column: Column, t: float, rates: dict[str, float], feeds: Streams, condition: FeedCondition
) -> float:
    """A flow of vapour at the top that leaves every stage some liquid and some vapour."""
    layout = column.layout
    duties = (column.exchanger_duty[t, name] for name in layout.names(Kind.EXCHANGER))
    heat = sum(abs(duty.value) for duty in duties if duty.fixed) / abs(condition.latent_heat)
    liquid = rates["distillate"] + sum(rates[name] for name in layout.names(Kind.LIQUID_DRAW))
    return _MARGIN * (max(liquid, _feed_vapor(feeds, condition)) + heat)


def _feed_vapor(feeds: Streams, condition: FeedCondition) -> float:
    return float(max((1 - condition.q) * feeds.flows.sum(), feeds.vapor.sum()))
