"""Converges a stock TrayColumn, as its user specified it."""

from typing import Any

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Var

from .._numerics.search import mismatch_of, search
from .._numerics.tape import Array, Tape
from ..properties.flash import Flash, Streams
from ..unit_models import specifications as specs
from ..unit_models.initializer import ColumnInitializerBase, explained
from ..unit_models.specifications import Target
from .equipment import Equipment
from .layout import Counterpart
from .network import Network
from .smoothed import ColumnEquations
from .stages import solve_stages
from .starts import shortcut_starts

__all__ = ["TrayColumnInitializer"]

_MET = 1e-7
_NOTICEABLE = 0.005
_ATTEMPTS = 4
_CHOICES = (
    "condenser.reflux_ratio", "reboiler.boilup_ratio", "condenser.condenser_pressure", "condenser.heat_duty",
    "reboiler.heat_duty", "a product's flow or purity (by a Constraint)",
)  # fmt: skip


class TrayColumnInitializer(ColumnInitializerBase):
    """Initializes IDAES's TrayColumn, by solving its stages outside Pyomo and writing them in.

    ``initialize(tray_column, shortcut=column)`` starts from a solved shortcut column.
    """

    CONFIG = ColumnInitializerBase.CONFIG()
    CONFIG.declare(
        "shortcut", ConfigValue(description="A solved shortcut column to start from. None is needed.")
    )

    def initialization_routine(
        self, model: Any, shortcut: Any = None, _profile: Streams | None = None
    ) -> list[str]:
        """Solve the column. Returns what to warn of."""
        shortcut = self.config.shortcut if shortcut is None else shortcut
        with explained(model):
            problem = _Problem(model)
            problem.solve(shortcut, _profile)
            return problem.finish()


class _Problem:
    """A tray column and the user's specifications, at every time."""

    def __init__(self, column: Any) -> None:
        self.column = column
        self.times = [Equipment(column, t) for t in column.flowsheet().time]
        self.variables = list(column.component_data_objects(Var))
        self.constraints = [c for c in column.component_data_objects(Constraint, active=True) if c.equality]
        self.feed = ComponentSet(v for e in self.times for v in specs.state_variables(e.feed_state))
        handles = list({id(h.var): h for e in self.times for h in e.handles()}.values())
        self.free = [h for h in handles if not h.var.fixed]
        self.targets = [
            Target.of(source) for source in self._specifications(ComponentSet(h.var for h in handles))
        ]
        if len(self.targets) < len(self.free):
            outside = specs.outside_constraints(column, self.variables, self.feed)
            self.targets += map(Target.of, outside)
            self.constraints += outside
        specified = [*(h.var for h in handles[:3] if h.var.fixed), *(t.source for t in self.targets)]
        loose = [specs.label(h.var, column) for h in self.free if h not in handles[:3]]
        specs.require_square(column, len(self.targets) - len(self.free), specified, [*loose[:6], *_CHOICES])
        for handle in handles:
            if handle.var.fixed:
                handle.check(column)
        self.flash = Flash(column.config.property_package, column.config.property_package_args)
        self.feeds = [self.flash.read(e.feed_state) for e in self.times]
        self.solved: list[tuple[Network, Streams]] = []
        self._check_condenser()

    def _check_condenser(self) -> None:
        gases = self.flash.mixture.noncondensables
        if gases and not self.times[0].is_partial:
            raise InitializationError(
                f"IDAES's total condenser has no bubble point in a package with non-condensable {' and '.join(gases)}: "
                "use a partial condenser, or a package in which every component condenses"
            )

    def _specifications(self, handles: ComponentSet) -> list[Any]:
        """What the user has fixed or added, besides the feed and the handles."""
        stages = ComponentSet(self.times[0].units)
        volumes = ComponentSet(getattr(unit, "control_volume", unit) for unit in stages)
        fixed = [
            v
            for v in self.variables
            if v.fixed and v not in handles and v not in self.feed
            and (specs.is_stream_property(v) if specs.in_state_block(v) else v.parent_block() in volumes)
        ]  # fmt: skip
        return fixed + [c for c in self.constraints if _is_added(c, self.column, stages)]

    def solve(self, shortcut: Any, profile: Streams | None) -> None:
        """Find the exact stages that meet the specifications."""
        for var in self.feed:
            var.fixed = True
        for target in self.targets:
            if target.source.ctype is Var:
                target.source.unfix()
        for handle in self.free:
            handle.var.set_value(handle.start(0))
        if shortcut is not None:
            profile = self._start_from(shortcut)
        if profile is not None:
            self.times[0].adopt(profile)
        self.starts: list[Streams | None] = [profile] * len(self.times)
        if not self.free:
            self._solve_stages()
            return
        self.tape = Tape([*(t.quantity for t in self.targets), *(t.goal for t in self.targets)])
        self.watched = ComponentSet(v.parent_block() for v in self.tape.variables)
        self.failure: InitializationError | None = None
        given = [h.var.value for h in self.free]
        if profile is None or not self._search([given]):
            self._search(self._shortcut_settings(given)) or self._fail()

    def _start_from(self, shortcut: Any) -> Streams | None:
        """Take the free handles from a shortcut column, and solve these trays at its distillate rate."""
        source, first = Counterpart(shortcut), self.times[0]
        if not first.condenser.reflux_ratio.fixed and not first.is_partial:
            first.condenser.reflux_ratio.set_value(source.reflux_ratio)
        if not (pressure := first.outlets[0].pressure).fixed:
            pressure.set_value(source.value("condenser_pressure"))
        if first.is_partial and source.is_partial:
            first.cooling.set_value(source.condenser(source.reflux_ratio)[1])
        try:
            network = first.network(self.feeds[0])
            rate = source.value("distillate_to_feed") * self.feeds[0].flows.sum()
            return solve_stages(
                self.flash, network.specify(len(network) - 1, network.product_specification({0: 1.0}, rate))
            )
        except InitializationError:  # it was only a start
            return None

    def _shortcut_settings(self, given: list[float]) -> list[list[float]]:
        first = self.times[0]
        ratios = first.condenser.reflux_ratio, first.units[-1].boilup_ratio
        pressure = first.outlets[0].pressure.value
        known = [ratio.value if ratio.fixed else None for ratio in ratios]
        settings = []
        for reflux, boilup in shortcut_starts(self.flash, self.feeds[0], pressure, *known):
            chosen = {id(ratios[0]): reflux, id(ratios[1]): boilup}
            if first.is_partial and reflux > 100:  # all the distillate is vapour
                chosen = {id(first.cooling): 0.3, id(ratios[1]): 2}
            settings.append(
                tuple(chosen.get(id(h.var), start) for h, start in zip(self.free, given, strict=True))
            )
        return [list(s) for s in dict.fromkeys(settings)]

    def _search(self, candidates: list[list[float]]) -> bool:
        """Search from the most promising candidates in turn, until the targets are met."""
        tried = []
        for settings in candidates:
            if len(candidates) > 1:
                self.starts = [None] * len(self.times)
            if (pairs := self._evaluate(settings)) is not None:
                tried.append((np.linalg.norm(mismatch_of(pairs)(pairs)), settings, self.starts))
        self.nearest = None
        for _, settings, self.starts in sorted(tried, key=lambda entry: entry[0])[:_ATTEMPTS]:
            settings, mismatches = search(
                self._evaluate, [h.scale for h in self.free], settings, _MET / 1000, 40
            )
            self._evaluate(settings)
            if mismatches.max() < _MET:
                return True
            if self.nearest is None or mismatches.max() < self.nearest[0]:
                self.nearest = mismatches.max(), specs.unmet(self.column, self.targets, mismatches)
        return False

    def _fail(self) -> None:
        raise InitializationError(self.nearest[1] if self.nearest else str(self.failure))

    def _solve_stages(self) -> None:
        networks = [e.network(feed) for e, feed in zip(self.times, self.feeds, strict=True)]
        self.starts = [
            solve_stages(self.flash, n, start) for n, start in zip(networks, self.starts, strict=True)
        ]
        self.solved = list(zip(networks, self.starts, strict=True))  # type: ignore[arg-type]

    def _evaluate(self, settings: list[float]) -> Array | None:
        for handle, number in zip(self.free, settings, strict=True):
            handle.var.set_value(number, skip_validation=True)
        try:
            self._solve_stages()
            for equipment, (network, profile) in zip(self.times, self.solved, strict=True):
                equipment.write(self.flash, network, profile, self.watched)
        except InitializationError as failure:
            self.failure = failure
            return None
        return self.tape(self.tape.read()).reshape(2, -1)

    def finish(self) -> list[str]:
        """Write the stages into the model, and make its own equations hold. Returns what to warn of."""
        handles = ComponentSet(h.var for h in self.free)
        for var in self.variables:
            if not var.fixed and var not in handles:
                var.set_value(None)
        for equipment, (network, profile) in zip(self.times, self.solved, strict=True):
            equipment.write(self.flash, network, profile)
        exact = self._results()
        for target in self.targets:
            if target.source.ctype is Var:
                target.source.fix(target.goal, skip_validation=True)
        equations = ColumnEquations(self.column, self.constraints)
        system = equations.system
        specs.require_square(self.column, system.size - len(system.unknowns), [], _CHOICES)
        point = system.tape.read()
        self._check_bounds(system.unknowns, point[system.unknown], system.lower, system.upper)
        point = system.propagate(point, np.isnan(point[:, 0]))
        if (found := equations.solve(point)) is None:
            advice = ": call sharpen_vle on it first" if equations.is_smoothed else ""
            worst = specs.label(equations.worst(point), self.column)
            raise InitializationError(
                f"its stages converge, but its own equations do not, from {worst} on{advice}"
            )
        system.write(found)
        moved = {name: abs(now / (exact[name] or 1) - 1) for name, now in self._results().items()}
        name = max(moved, key=moved.__getitem__)
        if equations.is_smoothed and moved[name] > _NOTICEABLE:
            return [
                f"IDAES's smoothing of the phase boundary moves {name} by {moved[name]:.1%}. "
                "Call sharpen_vle on the column before initializing it, to get the exact answer."
            ]
        return []

    def _results(self) -> dict[str, float]:
        return {name: number for e in self.times for name, number in e.results(self.flash.mixture).items()}

    def _check_bounds(self, variables: list[Any], values: Array, lower: Array, upper: Array) -> None:
        beyond = np.nan_to_num(np.maximum(lower - values, values - upper) / (1 + np.abs(values)))[:, 0]
        if beyond.max() > 1e-8:
            var = variables[beyond.argmax()]
            raise InitializationError(
                f"its solution has {specs.label(var, self.column)} = {var.value:.6g}, outside the bounds "
                f"{var.bounds}: widen them, or the property package's state_bounds"
            )


_STOCK_CONSTRAINTS = {
    "material_mixing_equations", "enthalpy_mixing_equations", "pressure_drop_equation", "eq_total_cond_spec",
    "eq_boilup_ratio",
}  # fmt: skip


def _is_added(constraint: Any, column: Any, stages: ComponentSet) -> bool:
    block = constraint.parent_block()
    return block is column or (
        block in stages and constraint.parent_component().local_name not in _STOCK_CONSTRAINTS
    )
