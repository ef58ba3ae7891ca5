"""A column's feed, and its thermal condition."""

from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.environ import Param, units, value

from ..properties.equilibrium import FlashError
from ..properties.flash import Flash
from ..properties.states import build_states, critical_temperature, light_gases, make_exact
from .saturated import MOLE_FRACTION, SaturatedStatesData

_FAR_DOWN = 30  # K
_DISSOLVED = 1e-10  # of a gas that is left out, as a state block cannot hold a flow of zero


class FeedData(SaturatedStatesData):
    """A unit with one feed, which it takes in at the mean of its two pressures."""

    def _add_feed(self) -> None:
        mixture, config = self._mixture, self.config
        self.condenser_pressure = self._variable("Condenser pressure", "PRESSURE", 101325, (0, None))
        self.reboiler_pressure = self._variable("Reboiler pressure", "PRESSURE", 101325, (0, None))
        self.feed_state = build_states(
            config.property_package, config.property_package_args, self._time, defined=True
        )
        self.add_inlet_port("feed", self.feed_state, "Feed")
        self._smoothing = mixture.smoothing(self.feed_state[self._time.first()])
        self.feed_mole_frac = self._variable(
            "Feed mole fractions", None, 0.5, MOLE_FRACTION, [self.components]
        )
        self.q = self._variable("Thermal condition of the feed: 1 at its bubble point, 0 at its dew point")

        @self.Expression(self._time, doc="Molar flow of the feed")
        def feed_flow(b: Any, t: float) -> Any:
            make_exact(b.feed_state[t])  # in a rule, to reach times that a discretization adds
            return mixture.flow(b.feed_state[t])

        @self.Expression(self._time, doc="Column pressure at the feed")
        def mean_pressure(b: Any, t: float) -> Any:
            return (b.condenser_pressure[t] + b.reboiler_pressure[t]) / 2

        @self.Constraint(self._time, self.components)
        def feed_mole_frac_equation(b: Any, t: float, j: str) -> Any:
            return b.feed_mole_frac[t, j] * b.feed_flow[t] == mixture.flow(b.feed_state[t], j)

        gases = light_gases(config.property_package, mixture.volatiles)
        if gases:
            self.is_undissolved = Param(
                self._time,
                gases,
                mutable=True,
                default=0,
                doc="1 for a gas left out of the feed's bubble point",
            )

        def undissolved(b: Any, t: float) -> dict[str, Any]:
            return {j: (1 - _DISSOLVED) * b.is_undissolved[t, j] * b.feed_mole_frac[t, j] for j in gases}

        self._add_reference_state(
            "feed_bubble",
            mixture.liquid,
            lambda b, t, j: b.feed_mole_frac[t, j] - undissolved(b, t).get(j, 0),
            "mean_pressure",
        )
        self._add_reference_state(
            "feed_dew", mixture.vapor, lambda b, t, j: b.feed_mole_frac[t, j], "mean_pressure"
        )

        def saturated_enthalpy(b: Any, t: float, state: Any, phase: str) -> Any:
            """Per mole of feed, with what cannot enter this phase at the same temperature beside it."""
            apart = {j: b.feed_mole_frac[t, j] for j in mixture.absent_from(phase)}
            if phase == mixture.liquid:
                apart |= undissolved(b, t)
            return (1 - sum(apart.values())) * state.enth_mol_phase[phase] + sum(
                z * mixture.partial_enthalpy(state, mixture.other(phase), j) for j, z in apart.items()
            )

        @self.Expression(self._time, doc="Fraction of the feed that boils between its bubble and dew points")
        def feed_boiling_fraction(b: Any, t: float) -> Any:
            return b._feed_share(t, mixture.volatiles) - sum(undissolved(b, t).values())

        @self.Expression(self._time, doc="Molar enthalpy of the feed at its dew point")
        def feed_dew_enthalpy(b: Any, t: float) -> Any:
            return saturated_enthalpy(b, t, b.feed_dew_state[t], mixture.vapor)

        @self.Expression(
            self._time, doc="Heat that takes a mole of feed from its bubble point to its dew point"
        )
        def feed_latent_heat(b: Any, t: float) -> Any:
            return b.feed_dew_enthalpy[t] - saturated_enthalpy(b, t, b.feed_bubble_state[t], mixture.liquid)

        @self.Constraint(self._time)
        def q_equation(b: Any, t: float) -> Any:
            boiling, residue = b.feed_boiling_fraction[t], b._feed_share(t, mixture.nonvolatiles)
            to_dew_point = b.feed_flow[t] * b.feed_dew_enthalpy[t] - mixture.enthalpy_flow(b.feed_state[t])
            return b._balanced(
                (b.q[t] - residue) * b.feed_flow[t] * b.feed_latent_heat[t], boiling * to_dew_point
            )

    def _feed_share(self, t: float, components: tuple[str, ...]) -> Any:
        return (
            1
            if components == self._mixture.components
            else sum(self.feed_mole_frac[t, j] for j in components)
        )

    def _estimate_feed(self, t: float, flash: Flash) -> np.ndarray:
        """Solve the feed and its thermal condition. Returns its mole fractions."""
        mixture, state = self._mixture, self.feed_state[t]
        flows = flash.flows_of(state)
        z = flows / flows.sum()
        self._guess("feed_mole_frac", t, np.maximum(z, MOLE_FRACTION[0]))
        self._settle_feed(t, flash)
        dew, latent = (value(e[t]) for e in (self.feed_dew_enthalpy, self.feed_latent_heat))
        boiling, residue = (
            value(self.feed_boiling_fraction[t]),
            value(self._feed_share(t, mixture.nonvolatiles)),
        )
        if self.q[t].fixed:
            enthalpy = dew - (self.q[t].value - residue) / boiling * latent
            feed = flash.at(flows, state.pressure.value, enthalpy=enthalpy)
        else:
            feed = flash.read(state)
            self._guess("q", t, residue + boiling * (dew - feed.enthalpy_flow[0] / flows.sum()) / latent)
        if subcooling := feed.subcooling[0]:
            # IDAES does not smooth a boundary that a one-phase component removes, even one with no flow.
            # A trace of that component fills the absent phase instead.
            filler = mixture.mask(mixture.noncondensables if subcooling > 0 else mixture.nonvolatiles)
            if filler.any():
                flows = flows + 1e-10 * flows.sum() * filler
                feed = flash.at(flows, state.pressure.value, temperature=feed.temperature[0])
        flash.write(feed, [state])
        return z

    def _settle_feed(self, t: float, flash: Flash) -> None:
        """Find the feed's bubble and dew points, leaving out of the first any gas that will not dissolve.

        A bubble point that a gas has taken far down would falsify q, unless the user has fixed q by it.
        """
        switches, z = self._at("is_undissolved", t), self._values("feed_mole_frac", t)
        kelvin = units.convert_value(1, self._units.TEMPERATURE, units.K)
        pressure, chosen, coldest = value(self.mean_pressure[t]), None, 0.0
        for count in range(len(switches) + 1 if switches else 0):
            gases = tuple(switch.index()[1] for switch in switches[:count])
            with suppress(FlashError):
                found = kelvin * flash(z * ~self._mixture.mask(gases), 0, pressure).temperature[0]
                is_gas = all(critical_temperature(self.config.property_package, j) < found for j in gases)
                if chosen is None or (is_gas and found > coldest + _FAR_DOWN and not self.q[t].fixed):
                    chosen, coldest = count, found
        for position, switch in enumerate(switches):
            switch.set_value(int(position < (chosen or 0)))
        self._settle(t, flash, dict.fromkeys(["feed_bubble", "feed_dew"], self.mean_pressure))

    def fix_initialization_states(self) -> None:
        """Fix the feed, but for its temperature where ``q`` is fixed in its place."""
        for t in self._time:
            for name, var in self.feed_state[t].define_state_vars().items():
                if not (self.q[t].fixed and name in ("temperature", "enth_mol")):
                    var.fix()
