"""One compact form for each property, and its fit to a table.

The tables' own forms fail outside their range: ``(1 - Tr)**x`` above the critical point, Antoine's
pole in the cold. These forms are built from steps ``1 / (1 + Tr**n)``, which are smooth and bounded at
every temperature, and each fit is constrained to keep its physical order everywhere.

A form takes a float, an array or a dimensionless Pyomo expression.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.constants import R, atm
from scipy.optimize import nnls

from idaes_shortcut._numerics.tape import Array
from idaes_shortcut.properties.packages.tables import Curve

REFERENCE_TEMPERATURE = 298.15
REFERENCE_PRESSURE = atm
MAX_TEMPERATURE = 1500.0

_EVERYWHERE = np.geomspace(0.5, MAX_TEMPERATURE, 400)
_COLUMN_PRESSURES = (0.08e5, 22e5)


@dataclass(frozen=True)
class LogCurve:
    """``ln y = constant + reciprocal / Tr + sum(c / (1 + Tr**n) for n, c in steps)``, with y in SI."""

    temperature: float  # Tr is T over this
    constant: float
    reciprocal: float
    steps: tuple[tuple[int, float], ...]

    def log(self, tr: Any) -> Any:
        """Return ln y."""
        total = self.constant + self.reciprocal / tr if self.reciprocal else self.constant
        for n, c in self.steps:
            total = total + c / (1 + tr**n)
        return total

    def log_slope(self, tr: Any) -> Any:
        """Return d(ln y)/d(Tr)."""
        total = -self.reciprocal / tr**2 if self.reciprocal else 0
        for n, c in self.steps:
            total = total - c * n * tr ** (n - 1) / (1 + tr**n) ** 2
        return total

    def at(self, kelvin: Any) -> Any:
        """Return y at a numerical temperature."""
        return np.exp(self.log(kelvin / self.temperature))


@dataclass(frozen=True)
class Polynomial:
    """``y = sum(c * Tr**n for n, c in enumerate(coefficients))``, with y in SI."""

    temperature: float  # Tr is T over this
    coefficients: tuple[float, ...]

    def value(self, tr: Any) -> Any:
        """Return y."""
        return _horner(self.coefficients, tr)

    def slope(self, tr: Any) -> Any:
        """Return dy/d(Tr)."""
        return _horner(tuple(n * c for n, c in enumerate(self.coefficients))[1:], tr)

    def at(self, kelvin: Any) -> Any:
        """Return y at a numerical temperature."""
        return self.value(kelvin / self.temperature)


def _horner(coefficients: tuple[float, ...], x: Any) -> Any:
    total: Any = coefficients[-1]
    for c in coefficients[-2::-1]:
        total = c + x * total
    return total


def _least_squares(
    basis: Array, target: Array, weight: Array, rows: Array, minimum: Array | float
) -> list[float]:
    """Fit ``basis @ c`` to ``target`` with ``rows @ c >= minimum``, by way of a least-distance problem."""
    q, r = np.linalg.qr(basis * weight[:, None])
    inverse = np.linalg.inv(r)
    free = inverse @ q.T @ (target * weight)
    system = np.column_stack([rows @ inverse, minimum - rows @ free])
    system /= np.linalg.norm(system, axis=1, keepdims=True)
    last = np.eye(system.shape[1])[-1]
    residual = system.T @ nnls(system.T, last, maxiter=10_000)[0] - last
    return (free - inverse @ residual[:-1] / residual[-1]).tolist()


def _sample(curve: Curve, low: float, high: float) -> tuple[Array, Array]:
    t = np.linspace(low, high, 80)
    y = np.array([curve.function(x) for x in t.tolist()])
    return t[y > 0], y[y > 0]


def _steps(tr: Array, powers: tuple[int, ...]) -> Array:
    return np.column_stack([np.ones_like(tr), *(1 / (1 + tr**n) for n in powers)])


def _step_slopes(tr: Array, powers: tuple[int, ...]) -> Array:
    """The derivatives of `_steps` with respect to ln Tr."""
    return np.column_stack([np.zeros_like(tr), *(-n / (2 + tr**n + tr**-n) for n in powers)])


def _weight(pressure: Array, tr: Array) -> Array:
    """Favour the range where columns run."""
    low, high = _COLUMN_PRESSURES
    return np.where((pressure > high) | (tr > 0.95), 0.05, np.where(pressure < low, 0.2, 1.0))


def saturation_temperature(vapour_pressure: LogCurve, pressure: float) -> float:  # spelt as released
    """Invert a fitted vapour pressure, to about 0.01 K."""
    tr = np.geomspace(0.05, 3, 400)
    return float(vapour_pressure.temperature / np.interp(np.log(pressure), vapour_pressure.log(tr), 1 / tr))


def fit_vapor_pressure(curve: Curve) -> LogCurve:
    """Fit a vapour pressure that always rises, nearly straight in 1/T above the critical point."""
    powers = (2, 3, 5, 10)
    tc = curve.high  # tables differ on the critical temperature, and each is smooth only up to its own
    t, p = _sample(curve, max(curve.low, 0.3 * tc), tc)
    tr, log_p = t / tc, np.log(p)
    weight = np.where(p < 100, 0.03, np.maximum(_weight(p, tr), 0.2))
    weight[np.argmin(abs(np.log(p / atm)))] = 5  # the normal boiling point
    slope = (log_p[-1] - log_p[-15]) / (1 / tr[-15] - 1 / tr[-1])
    hot = np.geomspace(1.1, 5, 10)
    tr = np.append(tr, hot)
    log_p = np.append(log_p, log_p[-1] + slope * (tc / t[-1] - 1 / hot))
    weight = np.append(weight, np.full_like(hot, 0.002))

    # Outside the table too, keep the slope against -1/Tr near its value at the top of the table.
    grid = _EVERYWHERE / tc
    slopes = np.column_stack([_step_slopes(grid, powers) * grid[:, None], -np.ones_like(grid)])
    minimum = np.concatenate([np.full_like(grid, 0.5 * slope), -slope * np.where(grid > 1, 1.3, 2.5)])
    basis = np.column_stack([_steps(tr, powers), 1 / tr])
    constant, *steps, reciprocal = _least_squares(basis, log_p, weight, np.vstack([slopes, -slopes]), minimum)
    return LogCurve(tc, constant, reciprocal, tuple(zip(powers, steps, strict=True)))


def _fit_saturated(
    t: Array,
    y: Array,
    psat: LogCurve,
    powers: tuple[int, ...],
    hot: tuple[float, float],
    leeway: Array | float,
) -> LogCurve:
    """Fit a positive property whose limit at high temperature lies within ``hot`` times its last value.

    It moves steadily towards that limit unless the table says otherwise, and then d(ln y)/d(ln T) goes
    no further than ``leeway`` the wrong way.
    """
    tc = psat.temperature
    sign = 1 if hot[1] > 1 else -1
    grid = _EVERYWHERE / tc
    # The latent heat of an acid that pairs up in the vapour does rise with temperature.
    contrary = t[1:][sign * np.diff(y) < 0] / tc
    minimum_slope = np.zeros_like(grid)
    if contrary.size:
        # The steps are symmetric about Tr = 1, so its small hot tail must be free to rise as well.
        minimum_slope = np.where((grid < contrary.max() + 0.03) | (grid > 1.05), -leeway, 0.0)
        powers = (*powers, 16)
    limit = np.eye(1, len(powers) + 1)  # every step falls to zero, which leaves the constant
    rows = np.vstack([sign * _step_slopes(grid, powers), limit, -limit])
    minimum = np.append(minimum_slope, [np.log(hot[0] * y[-1]), -np.log(hot[1] * y[-1])])
    weight = _weight(psat.at(t), t / tc)
    constant, *steps = _least_squares(_steps(t / tc, powers), np.log(y), weight, rows, minimum)
    return LogCurve(tc, constant, 0.0, tuple(zip(powers, steps, strict=True)))


def _liquid_range(curve: Curve, tc: float) -> tuple[float, float]:
    return max(curve.low, 0.35 * tc), 0.96 * min(tc, curve.high)


def fit_liquid_volume(curve: Curve, psat: LogCurve) -> LogCurve:
    """Fit a molar volume that levels off above the critical temperature."""
    t, volume = _sample(curve, *_liquid_range(curve, psat.temperature))
    return _fit_saturated(t, volume, psat, (2, 6, 20), hot=(1.0, 4.0), leeway=0.3)


def fit_latent_heat(curve: Curve, psat: LogCurve, volume: LogCurve, gas_enthalpy: Polynomial) -> LogCurve:
    """Fit ideal-gas less liquid enthalpy at the reference pressure; it fades above the critical point.

    IDAES adds ``(P - Pref) * volume`` to a liquid's enthalpy. Allowing for that here gives a saturated
    liquid the tabulated latent heat at any pressure.
    """
    tc = psat.temperature
    t, latent = _sample(curve, *_liquid_range(curve, tc))
    latent += (psat.at(t) - REFERENCE_PRESSURE) * volume.at(t)
    # Were it to rise faster than the gas's enthalpy, the liquid's heat capacity would be negative.
    tr = _EVERYWHERE / gas_enthalpy.temperature
    leeway = 0.8 * tr * gas_enthalpy.slope(tr) / latent.max()
    return _fit_saturated(t, latent, psat, (2, 4, 10, 30), hot=(0.02, 0.5), leeway=leeway)


def fit_gas_enthalpy(curve: Curve, psat: LogCurve) -> Polynomial:
    """Fit the ideal-gas enthalpy above the reference temperature, through its heat capacity."""
    scale, terms = 1000.0, 6
    low, high = (saturation_temperature(psat, pressure) for pressure in _COLUMN_PRESSURES)
    t = np.concatenate(
        [np.linspace(low, min(high, MAX_TEMPERATURE), 20), np.linspace(20, MAX_TEMPERATURE, 75)]
    )
    inside = np.clip(t, curve.low, curve.high)
    cp = np.array([curve.function(x) for x in inside.tolist()])
    weight = np.where((t >= min(low, 250)) & (t <= 1000), 0.5, np.where(t > 1000, 0.2, 0.01))
    weight[:20] = 1
    weight[t != inside] = 0.005
    grid = np.linspace(0, MAX_TEMPERATURE, 150) / scale
    basis, rows = (np.vander(x, terms, increasing=True) for x in (t / scale, grid))
    fitted = _least_squares(basis, cp, weight / cp, rows, 2 * R)
    integral = [scale * c / (n + 1) for n, c in enumerate(fitted)]
    at_reference = _horner((0.0, *integral), REFERENCE_TEMPERATURE / scale)
    return Polynomial(scale, (-at_reference, *integral))


fit_vapour_pressure = fit_vapor_pressure  # its released name
