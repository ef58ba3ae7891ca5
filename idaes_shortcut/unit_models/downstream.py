"""Warns where IDAES's smoothing will misread a column's product in the next unit."""

from typing import Any

import numpy as np
from idaes.core import StateBlockData
from pyomo.environ import value

from ..properties.flash import Flash
from ..properties.rounding import Rounding

NOTICEABLE = 0.005


def smoothing_cautions(column: Any, t: float, flash: Flash) -> list[str]:
    cautions = []
    for product in column._PRODUCTS:
        port = column.component(product)
        for inlet in (other for arc in port.arcs() for other in arc.ports if other is not port):
            temperature = inlet.vars.get("temperature")
            state = None if temperature is None else temperature[t].parent_block()
            if not isinstance(state, StateBlockData) or (rounding := Rounding.of(state)) is None:
                continue
            stream = flash.read(column.component(f"{product}_state")[t])
            is_vapor = column._saturated[product] == flash.mixture.vapor
            # No stage's own rounding has shifted the temperature, so the vapour fraction is given as 0.
            share = rounding.misplaced(
                stream.x, stream.y, np.zeros(1), flash.k_slope(stream), stream.subcooling
            )[is_vapor][0]
            if flash.mixture.noncondensables and not is_vapor:
                continue  # with a gas in the package, IDAES does not round the bubble point
            unit = inlet.parent_block()
            duty = abs(value(unit.heat_duty[t], exception=False) or 0) if hasattr(unit, "heat_duty") else 0
            error = share * stream.flows.sum() * (stream.vapor_enthalpy - stream.liquid_enthalpy)[0]
            if share > NOTICEABLE or error > NOTICEABLE * duty > 0:
                cautions.append(
                    f"IDAES's smoothing of the phase boundary makes {unit.name} take {share:.1%} of the "
                    f"saturated {product.replace('_', ' ')} for {'liquid' if is_vapor else 'vapour'}, which "
                    f"falsifies its duty: call sharpen_vle({unit.name})."
                )
    return cautions
