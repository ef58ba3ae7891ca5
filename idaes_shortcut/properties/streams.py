"""What a flash returns."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .._numerics.tape import Array


@dataclass(frozen=True)
class Streams:
    """Streams in equilibrium, one a row, in the package's units."""

    flows: Array
    vapor_fraction: Array
    pressure: Array
    #: How far the temperature is below that of the equilibrium. Negative if superheated.
    subcooling: Array
    temperature: Array
    x: Array
    y: Array
    liquid_enthalpy: Array
    vapor_enthalpy: Array
    #: Infinite for a non-condensable, and zero for a non-volatile.
    k: Array
    #: Every variable of the package's state block. No columns, unless the streams come from a flash.
    points: Array = field(repr=False)

    def __getitem__(self, rows: Any) -> "Streams":
        rows = np.atleast_1d(np.arange(len(self.flows))[rows])
        return Streams(*(getattr(self, f.name)[rows] for f in fields(self)))

    @property
    def liquids(self) -> "Liquids":
        return Liquids(self.temperature + self.subcooling, self.pressure, self.x, self.y)

    @property
    def liquid(self) -> Array:
        return self.flows.sum(axis=1) * (1 - self.vapor_fraction)

    @property
    def vapor(self) -> Array:
        return self.flows.sum(axis=1) * self.vapor_fraction

    @property
    def enthalpy_flow(self) -> Array:
        return self.liquid * self.liquid_enthalpy + self.vapor * self.vapor_enthalpy


@dataclass(frozen=True)
class Liquids:
    """Boiling liquids, one a row, and the vapour over each."""

    temperature: Array
    pressure: Array
    x: Array
    y: Array

    def __getitem__(self, rows: Any) -> "Liquids":
        return Liquids(self.temperature[rows], self.pressure[rows], self.x[rows], self.y[rows])


@dataclass(frozen=True)
class FeedCondition:
    """What the shortcut methods need to know of a feed."""

    q: float
    latent_heat: float
    #: Finite and positive for every component.
    volatility: Array
