"""Seeded random mixtures and designs for the benchmarks."""

import warnings
from dataclasses import dataclass

import numpy as np

from idaes_shortcut import methods
from tests.antoine import DATA, Antoine

LIQUIDS = sorted(set(DATA) - {"methane", "ethane"}, key=lambda name: DATA[name]["Tb"])


@dataclass
class Design:
    mixture: Antoine
    feed: np.ndarray
    pressure: float
    temperature: float
    keys: tuple[str, str]
    recoveries: np.ndarray
    reflux_factor: float
    estimate: methods.FUGResult


def draw(rng, most_components=10, purest=1e-4, factors=(1.05, 5), most_stages=130, fewest_components=2):
    """A feasible design, with a feed from 30 K subcooled to 30 K superheated."""
    while True:
        count = rng.integers(fewest_components, most_components + 1)
        pool = LIQUIDS[rng.integers(len(LIQUIDS) - count + 1) :][: count + rng.integers(12)]
        mixture = Antoine([pool[i] for i in sorted(rng.choice(len(pool), count, replace=False))])
        feed, pressure = 10 ** rng.uniform(0, 2.5) * rng.dirichlet([2] * count), 10 ** rng.uniform(4.8, 6)
        bubble, dew = (mixture.temperature(feed, pressure, end) for end in (0, 1))
        position = rng.uniform(-0.3, 1.3)
        beta = np.clip(position, 0, 1)
        temperature = mixture.temperature(feed, pressure, beta) + 100 * (position - beta)
        ends = [mixture.enthalpy(feed, t, pressure) for t in (bubble, dew, temperature)]
        alpha = np.sqrt(mixture.k(bubble, pressure) * mixture.k(dew, pressure))
        keys = np.argsort(-alpha)[rng.integers(count - 1) :][:2].tolist()
        recoveries = 1 - 10 ** rng.uniform(np.log10(purest), -1, 2)
        factor = float(np.exp(rng.uniform(*np.log(factors))))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                q = (ends[1] - ends[2]) / (ends[1] - ends[0])
                estimate = methods.fug(feed, alpha, *keys, *recoveries, q=q, reflux_factor=factor)
        except ValueError:
            continue
        if estimate.number_of_stages <= most_stages:
            names = tuple(mixture.names[key] for key in keys)
            return Design(mixture, feed, pressure, temperature, names, recoveries, factor, estimate)
