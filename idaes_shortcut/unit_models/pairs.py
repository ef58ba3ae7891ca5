"""The equations of a thermally coupled column: Fenske, a pinch and Gilliland on each pair of sections."""

from typing import Any, ClassVar

from idaes.core.util.math import smooth_max
from pyomo.environ import Set, log

from ..methods._arrangements import Arrangement, Outlet, Recoveries
from .gilliland import gilliland_equation
from .volatility import MeanVolatilityData, share_up

#: The least reflux ratio of a pair, which stands in for the pinch's where a split is very easy.
LEAST_REFLUX = 0.02
_BLEND = 1e-5  # of the feed, over which the larger of two flows is chosen smoothly
_LEAST_SHARE = 1e-15


class PairsData(MeanVolatilityData):
    """Pairs of sections, joined as ``_SCHEME`` says. Flows in these methods are per mole of feed.

    Each pair has a ``<pair>_pinch`` for the column at minimum reflux. Every pair's liquid is then
    ``reflux_factor`` times its least. That changes the feed of a downstream pair, so Gilliland's
    correlation measures from a second pinch, ``<pair>_operating_pinch``.
    """

    _SCHEME: ClassVar[Arrangement]

    def _wanted(self, t: float) -> Recoveries:
        return Recoveries(*(self.component(name)[t] for name in Recoveries._fields))

    def _pair_keys(self, pair: str) -> list[str]:
        return [self._keys[k] for k in self._SCHEME.pairs[pair].keys]

    def _places(self, pair: str = "") -> list[str]:
        """The lower pair works far from the top, so it takes the side product in its place."""
        top, *others = super()._places()
        return ["side_product" if pair == "lower" else top, *others]

    def _pinch(self, pair: str, operating: bool = False) -> Any:
        downstream = self._SCHEME.pairs[pair].source is not None
        return self.component(f"{pair}{'_operating' * (operating and downstream)}_pinch")

    def _reach(self, t: float, outlet: Outlet | None, j: str) -> Any:
        if j in self.volatiles:
            return self._SCHEME.reach(outlet, lambda pair: self._pinch(pair).recovery[t, j])
        return self._SCHEME.reach(outlet, lambda _: int(j in self._mixture.noncondensables))

    def _key_reach(self, t: float, pair: str) -> tuple[Any, Any]:
        light, heavy = (self._reach(t, self._SCHEME.pairs[pair].source, j) for j in self._pair_keys(pair))
        return light, heavy

    def _product_share(self, t: float, product: str, j: str) -> Any:
        share = sum(self._reach(t, outlet, j) for outlet in self._SCHEME.products[product])
        return _LEAST_SHARE + (1 - 3 * _LEAST_SHARE) * share if j in self.volatiles else share

    def _log_odds(self, t: float, pair: str, j: str) -> Any:
        share = self.total_reflux_recovery[t, pair, j]
        return log(share) - log(1 - share)

    def _add_splits(self) -> None:
        """How each pair divides each component, and the least vapour for that."""
        self.pairs = Set(initialize=list(self._SCHEME.pairs))
        self.pair_minimum_stages = self._variable("Stages at total reflux", None, 5, (0, None), [self.pairs])
        self.total_reflux_recovery = self._variable(
            "Share of a pair's feed that goes up at total reflux",
            None,
            0.5,
            (0, 1),
            [self.pairs, self.volatiles],
        )
        for pair in self.pairs:
            self._add_pinch(pair, f"{pair}_pinch", lambda b, t, p: b._pinch(p).minimum_vapor[t])

        def split(b: Any, t: float, pair: str, j: str) -> Any:
            heavy = b._pair_keys(pair)[1]
            gap = b._log_volatility(t, j, b._places(pair)) - b._log_volatility(t, heavy, b._places(pair))
            return b._log_odds(t, pair, heavy) + b.pair_minimum_stages[t, pair] * gap

        @self.Constraint(self._time, self.pairs)
        def fenske_equation(b: Any, t: float, pair: str) -> Any:
            light = b._pair_keys(pair)[0]
            return b._log_odds(t, pair, light) == split(b, t, pair, light)

        @self.Constraint(self._time, self.pairs, self.volatiles)
        def distribution_equation(b: Any, t: float, pair: str, j: str) -> Any:
            if j not in (keys := b._pair_keys(pair)):
                return b.total_reflux_recovery[t, pair, j] == share_up(split(b, t, pair, j))
            shares = b._SCHEME.pairs[pair].shares_up(b._wanted(t), b._key_reach(t, pair))
            return b.total_reflux_recovery[t, pair, j] == shares[keys.index(j)]

    def _add_pinch(self, pair: str, name: str, vapor: Any) -> None:
        source = self._SCHEME.pairs[pair].source
        self.add_component(name, pinch := self._new_pinch(pair, *self._pair_keys(pair)))
        pinch.define(
            lambda b, t, j: b.feed_mole_frac[t, j] * b._reach(t, source, j),
            lambda b, t: b._SCHEME.feed_vapor(pair, lambda p: vapor(b, t, p), b.q[t]),
            lambda b, t, j: b.total_reflux_recovery[t, pair, j] if j in b.volatiles else 0,
        )

    def _top_vapor_needs(self, t: float) -> dict[str, Any]:
        return self._SCHEME.top_vapor_needs(lambda pair: self._pinch(pair).minimum_vapor[t])

    def _least_vapor(self, t: float, pair: str) -> Any:
        """The pinch's vapour but, for the top pair, whatever any pair asks of the condenser."""
        needs = (
            list(self._top_vapor_needs(t).values())
            if pair == "upper"
            else [self._pinch(pair).minimum_vapor[t]]
        )
        return smooth_max(needs[0], needs[1], _BLEND) if len(needs) > 1 else needs[0]

    def _add_flows(self) -> None:
        scheme = self._SCHEME

        @self.Expression(self._time, self.pairs, doc="Least liquid in the upper section, per mole of feed")
        def pair_minimum_liquid(b: Any, t: float, pair: str) -> Any:
            product = b._pinch(pair).product[t]
            return smooth_max(b._least_vapor(t, pair) - product, LEAST_REFLUX * product, _BLEND)

        def upper_vapor(b: Any, t: float, pair: str) -> Any:
            if (
                scheme.has_prefractionator and pair == "lower"
            ):  # the side draw is liquid, so the vapour passes it
                return upper_vapor(b, t, "upper") - upper_vapor(b, t, "prefractionator")
            return b._pinch(pair).product[t] + b.reflux_factor[t] * b.pair_minimum_liquid[t, pair]

        self.pair_vapor = self._variable("Vapour in the upper section, per mole of feed", by=[self.pairs])

        @self.Constraint(self._time, self.pairs)
        def pair_vapor_equation(b: Any, t: float, pair: str) -> Any:
            return b.pair_vapor[t, pair] == upper_vapor(b, t, pair)

        for pair in self.pairs:
            if scheme.pairs[pair].source is not None:
                self._add_pinch(pair, f"{pair}_operating_pinch", lambda b, t, p: b.pair_vapor[t, p])

        self.sections = Set(
            initialize=[name for pair in scheme.pairs.values() for name in (pair.upper, pair.lower)]
        )
        self.section_liquid = self._variable(
            "Liquid in each section", "FLOW_MOLE", bounds=(0, None), by=[self.sections]
        )
        self.section_vapor = self._variable(
            "Vapour in each section", "FLOW_MOLE", bounds=(0, None), by=[self.sections]
        )

        @self.Constraint(self._time, self.sections)
        def section_liquid_equation(b: Any, t: float, section: str) -> Any:
            return b.section_liquid[t, section] == b.feed_flow[t] * b._flows(t, section)[0]

        @self.Constraint(self._time, self.sections)
        def section_vapor_equation(b: Any, t: float, section: str) -> Any:
            return b.section_vapor[t, section] == b.feed_flow[t] * b._flows(t, section)[1]

    def _flows(self, t: float, section: str) -> tuple[Any, Any]:
        """A section's liquid and vapour."""
        name, pair = next(
            item for item in self._SCHEME.pairs.items() if section in (item[1].upper, item[1].lower)
        )
        pinch, vapor = self._pinch(name), self.pair_vapor[t, name]
        if section == pair.upper:
            return vapor - pinch.product[t], vapor
        vapor = vapor - self._pinch(name, operating=True).feed_vapor[t]
        return vapor + sum(pinch.feed[t, :]) - pinch.product[t], vapor

    def _operating_minimum(self, t: float, pair: str) -> Any:
        """The least vapour that Gilliland's correlation measures from, which it needs above zero."""
        pinch = self._pinch(pair, operating=True)
        return smooth_max(pinch.minimum_vapor[t], 0.01 * pinch.product[t], _BLEND)

    def _add_stages(self) -> None:
        self.excess_reflux = self._variable(
            "Gilliland's (R - Rmin) / (R + 1)", None, 0.15, (1e-10, 1), [self.pairs]
        )
        self.pair_stages = self._variable(
            "Equilibrium stages of each pair", None, 10, (0, None), [self.pairs]
        )
        self.section_stages = self._variable(
            "Equilibrium stages of each section, with any reboiler or partial condenser",
            None,
            5,
            (0, None),
            [self.sections],
        )

        @self.Constraint(self._time, self.pairs)
        def excess_reflux_equation(b: Any, t: float, pair: str) -> Any:
            return (1 - b.excess_reflux[t, pair]) * b.pair_vapor[t, pair] == b._operating_minimum(t, pair)

        @self.Constraint(self._time, self.pairs)
        def stages_equation(b: Any, t: float, pair: str) -> Any:
            return gilliland_equation(
                b.pair_stages[t, pair],
                b.pair_minimum_stages[t, pair],
                b.excess_reflux[t, pair],
                b.config.gilliland,
            )

        @self.Constraint(self._time, self.pairs)
        def feed_location_equation(b: Any, t: float, name: str) -> Any:
            # Fenske's ratio, taken to the liquid where the two sections' operating lines cross.
            pair = b._SCHEME.pairs[name]
            above, below = (b._flows(t, section)[1] for section in (pair.upper, pair.lower))
            light, heavy = (b.total_reflux_recovery[t, name, j] for j in b._pair_keys(name))
            rise = log(below + above * (1 - heavy) / heavy) - log(below + above * (1 - light) / light)
            span = log(light / (1 - light)) - log(heavy / (1 - heavy))
            return b.section_stages[t, pair.upper] * span == b.pair_stages[t, name] * rise

        @self.Constraint(self._time, self.pairs)
        def section_stages_equation(b: Any, t: float, name: str) -> Any:
            pair = b._SCHEME.pairs[name]
            return b.section_stages[t, pair.upper] + b.section_stages[t, pair.lower] == b.pair_stages[t, name]
