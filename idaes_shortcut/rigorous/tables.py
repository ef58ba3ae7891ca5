"""A solved column of whole stages, as tables."""

import pandas as pd
from pyomo.environ import units

from .recoveries import Operation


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
    own = source.column._units
    frame.attrs = {
        "feed_stage": operation.layout.feed_stage,
        "units": {"temperature": str(own.TEMPERATURE), "flow": str(units.get_units(own.FLOW_MOLE))},
    }
    return frame
