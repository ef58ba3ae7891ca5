"""A binary column of constant volatility: its equations, and the checks on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._checks import (
    Array,
    BatchChecks,
    Value,
    check_finite,
    check_fractions,
    check_key_alpha,
    check_size,
)
from ._gilliland import stages_formula
from ._total_reflux import fenske_stages, log_split

METHODS = ("smoker", "soliman", "jafarey", "gilliland")
_SHARP = 0.05  # the impurity from which a split is not sharp
_TOLERATED = 0.1  # how far from Smoker's count an approximation may be
USE_SMOKER = 'use method="smoker", which is exact'


@dataclass(frozen=True)
class Binary:
    """A design, in the light component's mole fractions. Numbers and expressions both serve."""

    alpha: Value
    x_feed: Value
    x_distillate: Value
    x_bottoms: Value
    reflux_ratio: Value
    q: Value
    xp: Any = np

    @property
    def x_crossing(self) -> Value:
        """Where the operating lines meet."""
        reflux = self.reflux_ratio
        return (self.x_feed * (reflux + 1) + self.x_distillate * (self.q - 1)) / (reflux + self.q)

    @property
    def distillate_to_feed(self) -> Value:
        return (self.x_feed - self.x_bottoms) / (self.x_distillate - self.x_bottoms)

    @property
    def boilup_ratio(self) -> Value:
        cut = self.distillate_to_feed
        return ((self.reflux_ratio + 1) * cut - (1 - self.q)) / (1 - cut)

    @property
    def slopes(self) -> tuple[Value, Value]:
        """L / V above the feed and below it."""
        return self.reflux_ratio / (self.reflux_ratio + 1), 1 + 1 / self.boilup_ratio

    @property
    def log_separation(self) -> Value:
        return log_split(self.x_distillate, self.xp) - log_split(self.x_bottoms, self.xp)

    @property
    def minimum_stages(self) -> Value:
        return fenske_stages(self.log_separation, self.alpha, self.xp)

    @property
    def pinch_reflux_ratio(self) -> Value:
        """The reflux ratio at which the operating lines meet on the equilibrium curve."""
        alpha, z, q = self.alpha, self.x_feed, self.q
        middle = q + (1 - q) * alpha - z * (alpha - 1)
        total = np.abs(middle) + np.sqrt(middle**2 + 4 * q * (alpha - 1) * z)
        # The same root both ways, each free of cancellation where it is used.
        with np.errstate(all="ignore"):
            x = np.minimum(np.where(middle > 0, 2 * z / total, total / (2 * q * (alpha - 1))), 1)
            return (self.x_distillate - x) * (1 + (alpha - 1) * x) / ((alpha - 1) * x * (1 - x)) - 1

    @property
    def dry_reflux_ratio(self) -> Array:
        """Where the reflux or the boilup falls to zero."""
        return np.maximum((1 - self.q) / self.distillate_to_feed - 1, 0)

    @property
    def minimum_reflux_ratio(self) -> Array:
        return np.maximum(self.pinch_reflux_ratio, self.dry_reflux_ratio)

    def smoker(self) -> tuple[Value, Value]:
        """Stages above the crossing of the operating lines, and below it."""
        rise, xp = self.alpha - 1, self.xp

        def section(slope: Value, product: Value, high: Value, low: Value) -> Value:
            def gap(x: Value) -> Value:
                return rise * x * (1 - x) - (slope - 1) * (x - product) * (1 + rise * x)

            intercept = (1 - slope) * product
            middle = self.alpha - slope - intercept * rise
            # Smoker's larger root, times slope × rise. No two close numbers are subtracted below.
            large = (middle + xp.sqrt(middle**2 - 4 * slope * rise * intercept)) / 2
            small = intercept / large
            span = (
                2 * xp.log((high - small) * (large - slope * rise * low))
                - xp.log(gap(high))
                - xp.log(gap(low))
            )
            return span / xp.log((1 + large / slope) / (1 + rise * small))

        top, bottom, (upper, lower) = self.x_distillate, self.x_bottoms, self.slopes
        return section(upper, top, top, self.x_crossing), section(lower, bottom, self.x_crossing, bottom)

    @property
    def log_separation_per_stage(self) -> Value:
        reflux, q = self.reflux_ratio, self.q
        loss = (reflux + q) / ((reflux + 1) * (reflux * self.x_feed + q))
        return self.xp.log(self.alpha**2 * (1 - loss)) / 2

    def log_correction(self, method: str) -> Value:
        """Soliman's ln AR. Each factor has its own logarithm, so two negative ones give no value."""
        if method != "soliman":
            return 0
        alpha, reflux, x, log = self.alpha, self.reflux_ratio, self.x_crossing, self.xp.log
        stripping = (reflux * self.x_feed + self.q) / (1 - self.x_feed)
        above, below = reflux * (alpha - 1), stripping * (alpha - 1)
        rectifying = 2 * log(above - 1) - log(above - 1 / x) - log(reflux + 1)
        lower = 2 * log((below - alpha) / (alpha - 1)) - log(below - alpha / (1 - x)) - log(stripping - 1)
        return rectifying + lower

    def stages(self, method: str) -> Value:
        if method == "smoker":
            return sum(self.smoker())
        if method == "gilliland":
            return stages_formula(
                self.minimum_stages, self.pinch_reflux_ratio, self.reflux_ratio, "molokanov"
            )
        return (self.log_separation + self.log_correction(method)) / self.log_separation_per_stage

    def has_value(self, method: str, stages: Array) -> Value:
        found = np.isfinite(stages) & (stages > 0)
        return found if method in ("smoker", "gilliland") else found & (self.log_separation_per_stage > 0)

    def checked_stages(self, checks: BatchChecks, method: str) -> Array:
        check_reflux(checks, self.reflux_ratio, self.minimum_reflux_ratio)
        stages = self.stages(method)
        fault = (
            "reflux_ratio {reflux} is too close to the minimum: raise it"
            if method in ("smoker", "gilliland")
            else f"{method.title()}'s equation has no real value at reflux_ratio {{reflux}}, as it assumes a "
            f"sharp split, which would need more: {USE_SMOKER}"
        )
        checks.require(self.has_value(method, stages), fault, reflux=self.reflux_ratio)
        return stages

    def doubt(self, method: str, stages: Value) -> str:
        """Why not to trust Soliman's or Jafarey's count, if there is a reason."""
        if method not in ("soliman", "jafarey"):
            return ""
        impurity = np.max(np.maximum(1 - self.x_distillate, self.x_bottoms))
        error = np.max(np.abs(stages / self.stages("smoker") - 1))
        if impurity < _SHARP - 1e-9 and error < _TOLERATED:
            return ""
        cause = "the split is not sharp enough" if impurity >= _SHARP - 1e-9 else "this design is ill-suited"
        return (
            f"{cause.capitalize()} for {method.title()}'s equation: with an impurity of {impurity:.2g}, "
            f"it is off by {error:.0%}; {USE_SMOKER}."
        )


def check_compositions(
    checks: BatchChecks, x_feed: Array, x_distillate: Array, x_bottoms: Array, q: Array
) -> None:
    check_fractions(checks, x_feed=x_feed, x_distillate=x_distillate, x_bottoms=x_bottoms)
    check_size(checks, q=q)
    advice = "the feed is already that pure, or these are not the light component's mole fractions"
    checks.require(
        x_distillate > x_feed, "x_distillate {x} is not above x_feed {z}: " + advice, x=x_distillate, z=x_feed
    )
    checks.require(
        x_bottoms < x_feed, "x_bottoms {x} is not below x_feed {z}: " + advice, x=x_bottoms, z=x_feed
    )


def check_alpha(checks: BatchChecks, alpha: Array) -> None:
    check_key_alpha(checks, alpha, "give the light component's, relative to the heavy")


def check_reflux(checks: BatchChecks, reflux: Value, minimum: Value, cause: str = "") -> None:
    check_finite(checks, reflux_ratio=reflux)
    message = f"reflux_ratio {{reflux}} is at or below the minimum, {{minimum}}{cause}: raise it"
    checks.require(reflux > minimum * (1 + 1e-12), message, reflux=reflux, minimum=minimum)


def solve_reflux(checks: BatchChecks, design: Binary, wanted: Value, method: str) -> Binary:
    """The design at the reflux that needs these stages, by bisection. If two do, it is the higher."""
    check_finite(checks, number_of_stages=wanted)
    checks.require(
        np.greater(wanted, design.minimum_stages),
        "number_of_stages {value} is at or below the minimum, {limit}: raise it, or ask for less purity",
        value=wanted,
        limit=design.minimum_stages,
    )
    minimum = design.minimum_reflux_ratio
    low, high = np.full_like(minimum, -27.0), np.full_like(minimum, 27.0)

    def at(log_excess: Array) -> Binary:
        return replace(design, reflux_ratio=minimum + (minimum + 1) * np.exp(log_excess))

    pinched = minimum == design.pinch_reflux_ratio
    if method == "smoker" and not pinched.all():
        # With no pinch, the count can peak before the reflux or the boilup runs out. Start from there.
        peak = np.zeros_like(minimum)
        for reach in 27 / 4.0 ** np.arange(8):
            grid = np.maximum(np.add.outer(np.linspace(-reach, reach, 9), peak), low)
            best = np.nan_to_num(at(grid).stages(method), posinf=0).argmax(axis=0)
            peak = np.take_along_axis(grid, best[None], axis=0)[0]
        low = np.where(pinched, low, peak)

    for _ in range(60):
        middle = (low + high) / 2
        trial = at(middle)
        stages = trial.stages(method)
        enough = trial.has_value(method, stages) & (stages <= wanted)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    found = at(high).stages(method)
    checks.require(
        (pinched & (method == "smoker")) | (np.abs(found / wanted - 1) < 1e-4),
        f"number_of_stages {{value}} is more than the {method} method gives at any reflux, {{limit}}: "
        f"lower it, or {'ask for more purity' if method == 'smoker' else USE_SMOKER}",
        value=wanted,
        limit=found,
    )
    return at(high)
