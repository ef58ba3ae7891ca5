"""Sets a shortcut column beside the rigorous solution of the same design."""

from dataclasses import dataclass
from typing import Any

import idaes.logger as idaeslog
import numpy as np
import pandas as pd
from idaes.core.util.exceptions import InitializationError

from ..unit_models.initializer import explained
from .layout import Counterpart, Layout
from .recoveries import Operation, at_specification

__all__ = ["Comparison", "compare"]

_log = idaeslog.getLogger("idaes.shortcut")


@dataclass(frozen=True)
class Comparison:
    """The result of ``compare``, in the property package's units."""

    #: A row for each variable, and the columns ``shortcut``, ``rigorous`` and ``rigorous_at_spec``.
    table: pd.DataFrame
    #: A row for each stage of ``rigorous``. A total condenser is stage 0.
    profiles: pd.DataFrame
    #: Anything that the table cannot say, such as that no reflux meets the specification.
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.table.to_string(float_format="{:.6g}".format), *self.notes])


def compare(column: Any, time: float | None = None) -> Comparison:
    """Solve a shortcut column's design tray by tray, without changing the model.

    ``rigorous`` has whole trays at the same reflux ratio and distillate rate: it is the TrayColumn
    that ``build_rigorous`` would add. ``rigorous_at_spec`` has the same trays, at the reflux that
    meets both key recoveries. Where none does, that column is empty and ``notes`` says why.

    Args:
        column: A solved shortcut column.
        time: The time to compare; by default the first.
    """
    source = Counterpart(column, time)
    with explained(column):
        rigorous = Operation.of(Layout.of(source))
    table = pd.DataFrame({"rigorous": results(rigorous)})
    table.insert(0, "shortcut", [_shortcut_value(source, row) for row in table.index])
    notes = rigorous.layout.notes()
    try:
        at_spec = (
            at_specification(rigorous)
            if hasattr(column, "_keys")
            else "Name the keys to get rigorous_at_spec."
        )
    except InitializationError as failure:
        at_spec = f"No reflux ratio was found that meets the recoveries: {failure}."
    if isinstance(at_spec, str):
        notes.append(at_spec)
    table["rigorous_at_spec"] = np.nan if isinstance(at_spec, str) else pd.Series(results(at_spec))
    for note in notes:
        _log.warning(f"{column.name}: {note}")
    return Comparison(table, profiles(rigorous), tuple(notes))


def _shortcut_value(source: Counterpart, row: str) -> float:
    name, _, component = row.removesuffix("]").partition("[")
    return source.column.component(name)[source.time, component].value if component else source.value(name)


def results(operation: Operation) -> dict[str, float]:
    """A solved layout in the shortcut column's own terms."""
    layout, profile, source = operation.layout, operation.profile, operation.layout.source
    components, feed, reboiler = (
        source.flash.mixture.components,
        source.feed.flows[0],
        layout.products["bottoms"],
    )
    products = {name: operation.product(name) for name in layout.products}
    duties = operation.network.duties(profile)
    rows = {
        "number_of_stages": layout.stages,
        "feed_stage": layout.feed_stage,
        "reflux_ratio": layout.reflux_ratio,
        "boilup_ratio": profile.vapor[reboiler] / profile.liquid[reboiler],
        "distillate_to_feed": products["distillate"].sum() / feed.sum(),
    }
    for role, key, product in zip(
        ("light", "heavy"), getattr(source.column, "_keys", ()), products, strict=False
    ):
        rows[f"{role}_key_recovery"] = (products[product] / feed)[components.index(key)]
    for name, stage in (("condenser", 0), ("reboiler", reboiler)):
        rows[f"{name}_temperature"] = profile.temperature[stage]
        rows[f"{name}_duty"] = duties[stage]
    for name, flows in products.items():
        rows |= {f"{name}_mole_frac[{j}]": x for j, x in zip(components, flows / flows.sum(), strict=True)}
    return {name: float(number) for name, number in rows.items()}


def profiles(operation: Operation) -> pd.DataFrame:
    profile, source = operation.profile, operation.layout.source
    columns = {
        "temperature": profile.temperature,
        "pressure": profile.pressure,
        "liquid_flow": profile.liquid,
        "vapor_flow": profile.vapor,
    }
    for prefix, fractions in (("x", profile.x), ("y", profile.y)):
        columns |= {
            f"{prefix}[{j}]": f for j, f in zip(source.flash.mixture.components, fractions.T, strict=True)
        }
    frame = pd.DataFrame(columns, pd.RangeIndex(len(profile.pressure), name="stage") + source.is_partial)
    units = source.column._units
    frame.attrs = {
        "feed_stage": operation.layout.feed_stage,
        "units": {"temperature": str(units.TEMPERATURE), "flow": str(units.FLOW_MOLE)},
    }
    return frame
