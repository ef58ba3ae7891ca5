"""What every shortcut column shares: its checks, its initialization and its report."""

import sys
import textwrap
from typing import Any, ClassVar

import idaes.logger as idaeslog
import numpy as np
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.environ import value

from .._numerics.search import POSITIVE
from ..properties.flash import Flash
from . import options
from .balance import check_product_flows
from .downstream import smoothing_cautions
from .feasibility import supercritical
from .gases import dissolved_gases, total_condenser_fault
from .initializer import ShortcutColumnInitializer
from .products import ProductsData
from .scaler import ShortcutColumnScaler
from .sizing import SIZES, SIZING_INPUTS, Shell, add_sizing, advice, declare_sizing_options, sizing_cautions
from .specifications import Goals, Handle, Target, is_solved, label
from .unit_slips import unit_cautions


class ShortcutColumnData(ProductsData):
    """Base of the shortcut columns. A subclass says how the feed splits, and at what reflux."""

    default_initializer = ShortcutColumnInitializer
    default_scaler = ShortcutColumnScaler

    #: The variables that a user may fix, and the others that a report shows.
    _SPECIFIABLE: ClassVar[tuple[str, ...]] = (
        "q", "condenser_pressure", "reboiler_pressure", "condenser_duty", "reboiler_duty",
        "condenser_temperature",
    )  # fmt: skip
    _REPORTED: ClassVar[tuple[str, ...]] = ("reboiler_temperature",)

    CONFIG = ProductsData.CONFIG()
    declare_sizing_options(CONFIG)

    def build(self) -> None:
        """Build the column."""
        super().build()
        self._add_feed()
        self._build_column()
        self._add_energy_balance()
        if self.config.has_sizing:
            add_sizing(self)
        self._built_in = frozenset(self.component_map())

    def _build_column(self) -> None:
        """Add the products, and the equations of the column's method."""
        raise NotImplementedError

    def _shells(self, t: float) -> dict[str, Shell]:
        raise NotImplementedError

    def _end_volatilities(self, t: float, light: str, heavy: str) -> np.ndarray:
        """ln α of two components, at the top and at the bottom."""
        k = self.log_k_value
        return np.array([k[t, p, light].value - k[t, p, heavy].value for p in (self._top, "bottoms")])

    def _solved_time(self, time: float | None) -> float:
        """The time that a user means, by default the first. The column must be solved."""
        times = list(self._time)
        if time is not None and time not in times:
            raise ValueError(f"{self.name} has no time {time}: choose from {times}.")
        if not is_solved(self):
            raise ValueError(
                f"{self.name} is not solved for its present specifications: initialize or solve it first."
            )
        return times[0] if time is None else time

    # What ShortcutColumnInitializer asks of a column

    def _is_built_in(self, item: Any) -> bool:
        while item.parent_block() is not self:
            item = item.parent_block()
            if item is None:
                return False
        return item.parent_component().local_name in self._built_in

    def _handles(self, t: float) -> list[Handle]:
        """The variables from which ``_estimate`` solves the column."""
        pressures = self.condenser_pressure[t], self.reboiler_pressure[t]
        start = next((p.value for p in pressures if p.fixed), self.feed_state[t].pressure.value)
        handles = [Handle(p, POSITIVE, (start,)) for p in pressures]
        if self._is_subcooled:
            handles.append(Handle(self.condenser_subcooling[t], POSITIVE, (5,)))
        return handles

    def _candidates(self, t: float, flash: Flash) -> list[dict[str, float]]:
        """Starts for some handles, by name, that depend on the feed. The most promising is tried first."""
        return [{}]

    def _inputs(self) -> list[Any]:
        """Variables that must be fixed, and are no part of the specification of the separation."""
        return [v for name in SIZING_INPUTS if self.config.has_sizing for v in self.component(name).values()]

    def _switches(self) -> list[Any]:
        """Parameters that ``_estimate`` sets, to choose between forms of an equation."""
        return []

    def _is_stale(self, t: float) -> bool:
        """Whether the switches no longer suit the design."""
        return False

    def _check_specifications(self, t: float) -> None:
        """Refuse fixed values that no column could have."""
        for name in (*self._SPECIFIABLE, *SIZING_INPUTS):
            for var in self._at(name, t):
                if var.fixed:
                    options.check_range(name, var.value, label(var, self))

    def _check_product_flows(self, t: float, flash: Flash, targets: list[Target]) -> None:
        """Refuse product flows that the feed cannot supply."""
        flows = flash.flows_of(self.feed_state[t])
        feed = dict(zip(self.components, flows.tolist(), strict=True))
        check_product_flows(self, t, targets, {p: self._saturated[p] for p in self._PRODUCTS}, feed)

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        """Give values to the state blocks, and to what cannot be found one equation at a time."""
        raise NotImplementedError

    def _check_key_order(self, t: float) -> None:
        """Refuse keys whose volatilities cross within the column, if its method cannot have that."""

    def _check_limits(self, t: float, flash: Flash, goal: Goals) -> None:
        """Refuse a goal beyond a limit that the present design shows, such as the minimum reflux."""
        if self._is_subcooled and (wanted := goal(self.condenser_temperature[t])) is not None:
            bubble_point = self.distillate_bubble_state[t].temperature.value
            if wanted > bubble_point + 1e-6:
                raise ValueError(
                    f"condenser_temperature {wanted:.2f} is above the distillate's bubble point, "
                    f"{bubble_point:.2f}: lower it, raise the pressure, or use a partial condenser"
                )

    def _check_design(self, t: float, flash: Flash) -> None:
        """Refuse a solved design that could not be built."""
        top, bottom = self.condenser_pressure[t].value, self.reboiler_pressure[t].value
        if top > bottom * (1 + 1e-6):
            raise ValueError(
                f"condenser_pressure {top:.6g} is above reboiler_pressure {bottom:.6g}, "
                "so vapour could not rise: lower the first or raise the second"
            )
        if fault := supercritical(self, t, "distillate"):
            raise ValueError(fault)
        if self.config.has_sizing and min(value(shell.stages) for shell in self._shells(t).values()) <= 0:
            raise ValueError(
                "the split needs no trays, so there is nothing to size: raise the recoveries, or use a Flash"
            )
        if self.reboiler_duty[t].value <= 0:
            raise ValueError(
                f"reboiler_duty would be {self.reboiler_duty[t].value:.4g}, as the feed brings more heat "
                f"than reflux_ratio {self.reflux_ratio[t].value:.4g} removes: raise the reflux, or cool the "
                "feed"
            )

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        """What a user should know before trusting the present design."""
        cautions = unit_cautions(self, t) + smoothing_cautions(self, t, flash)
        if not self._has_partial_condenser and (fault := total_condenser_fault(self, t, flash)):
            cautions.append(f"The {fault}.")
        if fault := supercritical(self, t, "bottoms"):
            cautions.append(f"The {fault}.")
        if self.number_of_stages[t].value < 1:
            cautions.append("The split takes less than one stage: a Flash would do better.")
        if self._is_stale(t):
            cautions.append("The set of components that distribute has changed: initialize and solve again.")
        if self.feed_state[t].pressure.value < value(self.condenser_pressure[t]) * (1 - 1e-6):
            cautions.append("The feed is below the column's pressure, and would need a pump or compressor.")
        state = self.feed_state[t]
        liquid = value(self._mixture.phase_flow(state, self._mixture.liquid) / self.feed_flow[t])
        at_column_pressure = state.pressure.value < 1.1 * self.reboiler_pressure[t].value
        is_boiling = 1e-3 < liquid < 0.999 and not (self._mixture.noncondensables and self.q[t].value > 1)
        if at_column_pressure and is_boiling and abs(liquid - self.q[t].value) > 0.2:
            gases = [j for j in dissolved_gases(self, t) if j not in getattr(self, "_keys", ())]
            way_out = f", or name {' and '.join(gases)} in the package's noncondensables" if gases else ""
            cautions.append(
                f"The feed is {liquid:.0%} liquid, but boils over so wide a range that its enthalpy gives q "
                f"= {self.q[t].value:.2f}: check with compare(){way_out}."
            )
        return cautions + sizing_cautions(self, t)

    def _remarks(self, t: float) -> list[str]:
        """What a report says of the present design, besides its numbers and its warnings."""
        return [f"Advice: {text}" for text in advice(self, t)]

    # IDAES's conventions

    def initialize(
        self, state_args: Any = None, outlvl: int = idaeslog.NOTSET, solver: Any = None, optarg: Any = None
    ) -> None:
        """Initialize with the default Initializer. ``state_args`` gives values for an unfixed feed.

        ``solver`` and ``optarg`` are taken as by any unit, but no solver is needed.
        """
        guesses = {}
        for t in self._time:
            for name, given in (state_args or {}).items():
                for index, var in self.feed_state[t].define_state_vars()[name].items():
                    if not var.fixed:
                        guesses[var.getname(True, relative_to=self)] = value(
                            given if index is None else given[index]
                        )
        self.default_initializer().initialize(
            self, initial_guesses=guesses or None, output_level=outlvl or None
        )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        shown: dict[str, Any] = {}
        for name in (*self._SPECIFIABLE, *self._REPORTED, "condenser_subcooling", "tray_efficiency", *SIZES):
            if not name.endswith("mole_frac"):
                entries = self._at(name, time_point)
                shown |= {name + ("" if len(entries) == 1 else f"[{var.index()[1]}]"): var for var in entries}
        return {"vars": shown}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {name.replace("_", " ").title(): self.component(name) for name in ("feed", *self._PRODUCTS)}
        return create_stream_table_dataframe(ports, time_point=time_point)

    def report(self, time_point: float = 0, dof: bool = False, ostream: Any = None, prefix: str = "") -> None:
        """Print the design and the streams, then any warnings about them."""
        super().report(time_point, dof, ostream, prefix)
        if not is_solved(self):
            return
        warnings = [f"Warning: {caution}" for caution in self._cautions(time_point, self._flash())]
        for remark in (*self._remarks(time_point), *warnings):
            text = textwrap.fill(remark, 84, initial_indent=prefix, subsequent_indent=prefix + "    ")
            print(text, file=ostream or sys.stdout)
