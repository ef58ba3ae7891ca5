"""A tray column with the user's specifications, and the steps that solve it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.environ import Constraint, Var, is_potentially_variable, value

from .._numerics.homotopy import converge
from .._numerics.search import mismatch_of, search
from .._numerics.system import System, residual
from .._numerics.tape import Array, Tape
from ..properties.flash import Flash
from ..properties.rounding import Rounding
from ..properties.smoothing import is_smoothed
from ..properties.streams import Streams
from ..unit_models import specifications as specs
from ..unit_models.options import MOST_STAGES, check_range
from ..unit_models.specifications import Target
from .equipment import Equipment
from .layout import Counterpart
from .network import Network
from .stages import solve_stages
from .starts import shortcut_starts

_MET = 1e-7
_ATTEMPTS = 4
_CHOICES = (
    "condenser.reflux_ratio", "reboiler.boilup_ratio", "condenser.condenser_pressure", "condenser.heat_duty",
    "reboiler.heat_duty", "a product's flow or purity (by a Constraint)",
)  # fmt: skip
_STOCK_CONSTRAINTS = {
    "material_mixing_equations", "enthalpy_mixing_equations", "pressure_drop_equation", "eq_total_cond_spec",
    "eq_boilup_ratio",
}  # fmt: skip


def _check_range(target: Target, column: Any) -> None:
    """Refuse a duty of the wrong sign, or a mole fraction that is none, before searching for it."""
    if not hasattr(target.quantity, "parent_block") or is_potentially_variable(target.goal):
        return
    name = specs.label(target.quantity, column)
    kinds = {"condenser.heat_duty": "condenser_duty", "reboiler.heat_duty": "reboiler_duty"}
    if name in kinds or ("mole_frac" in name and target.quantity.parent_block() is not column):
        check_range(kinds.get(name, "the_mole_frac"), value(target.goal), specs.label(target.source, column))


class TrayProblem:
    """Changes what is fixed on the column, so use it only under ``specifications.guarded``."""

    def __init__(self, column: Any) -> None:
        self.column = column
        self.times = [Equipment(column, t) for t in column.flowsheet().time]
        if (count := len(self.times[0].units) - 1) > MOST_STAGES:
            raise InitializationError(f"it has {count} stages, and the limit is {MOST_STAGES}: use fewer")
        self.variables = list(column.component_data_objects(Var))
        self.constraints = [c for c in column.component_data_objects(Constraint, active=True) if c.equality]
        self.feed = ComponentSet(v for e in self.times for v in specs.state_variables(e.feed_state))
        self._read_specifications()
        self.flash = Flash(column.config.property_package, column.config.property_package_args)
        self.feeds = [self.flash.read(e.feed_state) for e in self.times]
        for var in self.feed:
            var.fixed = True
        for target in self.targets:
            target.release()
        for handle in self.free:
            handle.var.set_value(handle.start(0), skip_validation=True)
        self.watch = Tape([*(t.quantity for t in self.targets), *(t.goal for t in self.targets)])
        self.rounding = Rounding.of(self.times[0].outlets[1])
        self.is_smoothed = is_smoothed(self.times[0].outlets[1])
        self._applied_rounding: Rounding | None = None
        self._is_finished = False
        self._profiles: list[Streams | None] = [None] * len(self.times)
        self._solved: list[tuple[Network, Streams]] = []
        #: How near the best failure came, and what to say of it.
        self._nearest = (np.inf, "")

    def _read_specifications(self) -> None:
        column, stages = self.column, ComponentSet(self.times[0].units)
        handles = list({id(h.var): h for e in self.times for h in e.handles()}.values())
        self.free = [h for h in handles if not h.var.fixed]
        given = self.feed | ComponentSet(h.var for h in handles)
        volumes = ComponentSet(getattr(unit, "control_volume", unit) for unit in stages)
        sources = [
            v
            for v in self.variables
            if v.fixed and v not in given
            and (specs.is_stream_property(v) if specs.in_state_block(v) else v.parent_block() in volumes)
        ]  # fmt: skip
        for constraint in self.constraints:
            block = constraint.parent_block()
            if block is column or (
                block in stages and constraint.parent_component().local_name not in _STOCK_CONSTRAINTS
            ):
                sources.append(constraint)
        if len(sources) < len(self.free):
            outside = specs.outside_constraints(column, self.variables, self.feed)
            sources += outside
            self.constraints += outside
        self.targets = [Target.of(source) for source in sources]
        usual = handles[:3]
        loose = [specs.label(h.var, column) for h in self.free if all(h is not u for u in usual)]
        specified = [*(h.var for h in usual if h.var.fixed), *sources]
        specs.require_square(column, len(sources) - len(self.free), specified, [*loose[:6], *_CHOICES])
        for handle in handles:
            if handle.var.fixed:
                handle.check(column)
        for target in self.targets:
            _check_range(target, column)

    def start_from(self, shortcut: Any) -> Streams | None:
        """Take the free handles from a shortcut column, and solve these trays at its distillate rate."""
        source, first = Counterpart(shortcut), self.times[0]
        if not first.condenser.reflux_ratio.fixed and not first.is_partial:
            first.condenser.reflux_ratio.set_value(source.reflux_ratio)
        if not (pressure := first.outlets[0].pressure).fixed:
            pressure.set_value(source.value("condenser_pressure"))
        if first.is_partial and source.is_partial:
            first.cooling.set_value(source.condenser(source.reflux_ratio)[1])
        with suppress(InitializationError):  # it is only a start
            network = first.network(self.feeds[0])
            rate = source.value("distillate_to_feed") * self.feeds[0].flows.sum()
            specification = network.product_specification({0: 1.0}, rate)
            return solve_stages(self.flash, network.specify(min(first.reboilers), specification))
        return None

    def solve(self, start: Streams | None) -> None:
        """Find the stages that meet the specifications, with no smoothing."""
        if start is not None:
            self.times[0].adopt(start)
        given = [h.var.value for h in self.free]
        if start is not None and self._meet([given], [start] * len(self.times)):
            return
        if not self._meet(self._shortcut_settings(given), [None] * len(self.times)):
            raise InitializationError(self._nearest[1])

    def _shortcut_settings(self, given: list[float]) -> list[list[float]]:
        first = self.times[0]
        ratios = first.condenser.reflux_ratio, first.reboilers[min(first.reboilers)].boilup_ratio
        known = [ratio.value if ratio.fixed else None for ratio in ratios]
        vapor_only = first.is_partial and (known[0] or 0) > 100
        if None not in known and not vapor_only:
            return [given]
        pressure, settings = first.outlets[0].pressure.value, []
        for reflux, boilup in shortcut_starts(
            self.flash, self.feeds[0], pressure, None if vapor_only else known[0], known[1]
        ):
            chosen = {id(ratios[0]): reflux, id(ratios[1]): boilup}
            if vapor_only:
                chosen[id(first.cooling)] = 1 / (1 + reflux)
            settings.append(tuple(chosen.get(id(h.var), x) for h, x in zip(self.free, given, strict=True)))
        return [list(distinct) for distinct in dict.fromkeys(settings)]

    def _meet(self, candidates: list[list[float]], starts: list[Streams | None]) -> bool:
        """Search from the most promising settings in turn, until the targets are met."""
        tried = []
        for settings in candidates:
            self._profiles = starts
            if (pairs := self._evaluate(settings)) is not None:
                tried.append((np.linalg.norm(mismatch_of(pairs)(pairs)), settings, self._profiles))
        if not self.free:
            return bool(tried)
        for _, settings, self._profiles in sorted(tried, key=lambda entry: entry[0])[:_ATTEMPTS]:
            settings, mismatches = search(
                self._evaluate, [h.scale for h in self.free], settings, _MET / 1000, 40
            )
            if self._evaluate(settings) is not None and mismatches.max() < _MET:
                return True
            self._nearest = min(
                self._nearest, (mismatches.max(), specs.unmet(self.column, self.targets, mismatches))
            )
        return False

    def _evaluate(self, settings: list[float]) -> Array | None:
        for handle, number in zip(self.free, settings, strict=True):
            handle.var.set_value(number, skip_validation=True)
        try:
            networks = [
                replace(e.network(f), rounding=self._applied_rounding)
                for e, f in zip(self.times, self.feeds, strict=True)
            ]
            self._solved = [
                (n, solve_stages(self.flash, n, p)) for n, p in zip(networks, self._profiles, strict=True)
            ]
            self._write(ComponentSet(v.parent_block() for v in self.watch.variables))
        except InitializationError as failure:
            if self._nearest[0] == np.inf:
                self._nearest = np.inf, str(failure)
            return None
        self._profiles = [profile for _, profile in self._solved]
        return self.watch(self.watch.read()).reshape(2, -1)

    def _write(self, only: ComponentSet | None = None) -> None:
        for equipment, (network, profile) in zip(self.times, self._solved, strict=True):
            equipment.write(self.flash, network, profile, only)

    def cautions(self) -> list[str]:
        """What to warn of, in the specifications that ``solve`` has met."""
        settings = [h.var.value for h in self.free]
        return specs.redundancy(self.column, self.targets, self.free, self._evaluate, settings)

    def results(self) -> dict[str, float]:
        """The main flows and duties, in the model as it stands."""
        if not self._is_finished:
            self._write(
                ComponentSet(e.outlets[stage] for e in self.times for stage in (*e.condensers, *e.reboilers))
            )
        return {name: number for e in self.times for name, number in e.results(self.flash.mixture).items()}

    def finish(self) -> None:
        """Bring in the column's own smoothing, and make all of its equations hold."""
        advice = ""
        if self.is_smoothed:
            advice = ", because IDAES's smoothing distorts so pure a column: call sharpen_vle on it first"
        if self.rounding:
            self._applied_rounding, self._nearest = self.rounding, (np.inf, "")
            settings = [[h.var.value for h in self.free]]
            if not (self._meet(settings, self._profiles) or self._meet(settings, [None] * len(self.times))):
                raise InitializationError(self._nearest[1].split(":")[0] + advice)
        handles = ComponentSet(h.var for h in self.free)
        for var in self.variables:
            if not var.fixed and var not in handles:
                var.set_value(None)
        self._write()
        for target in self.targets:
            target.restore()
        system = System([residual(c) for c in self.constraints])
        specs.require_square(self.column, system.size - len(system.unknowns), [], _CHOICES)
        point = system.tape.read()
        self._check_bounds(system, point)
        missing = np.isnan(point[:, 0])
        if self.rounding:  # the duties written are those of exact streams
            duties = (e.units[s].heat_duty[e.time] for e in self.times for s in (*e.condensers, *e.reboilers))
            missing[system.tape.index(duty for duty in duties if not duty.fixed)] = True
        point = system.propagate(point, missing)
        if (found := converge(system, point)) is None:
            worst = specs.label(self.constraints[system.errors(point)[:, 0].argmax()], self.column)
            raise InitializationError(f"its stages converge, but {worst} cannot be made to hold{advice}")
        system.write(found)
        self._is_finished = True

    def _check_bounds(self, system: System, point: Array) -> None:
        beyond = np.nan_to_num(np.maximum(system.lower - point, point - system.upper) / (1 + np.abs(point)))[
            :, 0
        ]
        if beyond.max() > 1e-8:
            var = system.unknowns[beyond.argmax()]
            raise InitializationError(
                f"its solution has {specs.label(var, self.column)} = {var.value:.6g}, outside the bounds "
                f"{var.bounds}: widen them, or the property package's state_bounds"
            )
