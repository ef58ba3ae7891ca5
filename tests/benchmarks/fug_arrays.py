"""Time `fug` on a batch against the compiled `fug_constant_alpha`, called once a design.

pip install stages-thermo
python tests/benchmarks/fug_arrays.py
"""

import timeit
import tracemalloc

import numpy as np
from stages import fug_constant_alpha

from idaes_shortcut.methods import fug

COMPONENTS, LIGHT, HEAVY = 8, 3, 4


def draw(count):
    """Random designs: feed, alpha, the two recoveries and q."""
    rng = np.random.default_rng(0)
    feed = rng.uniform(5, 30, (count, COMPONENTS))
    alpha = rng.uniform(1.15, 1.8, (count, COMPONENTS)).cumprod(axis=1)[:, ::-1].copy()
    return feed, alpha, *rng.uniform(0.95, 0.999, (2, count)), rng.uniform(0.5, 1.2, count)


def ours(feed, alpha, light, heavy, q, heavy_key=HEAVY, **options):
    return fug(feed, alpha, LIGHT, heavy_key, light, heavy, q=q, **(options or {"reflux_factor": 1.3}))


def theirs(rows):
    for feed, alpha, light, heavy, q in rows:
        fug_constant_alpha(alpha, feed, LIGHT, HEAVY, light, heavy, q, None, 1.3)


def microseconds(call, count, repeat=7):
    return min(timeit.repeat(call, number=1, repeat=repeat)) / count * 1e6


def main(count=100_000):
    designs = draw(count)
    rows = list(zip(*(array[:20_000].tolist() for array in designs), strict=True))
    batch, compiled = (
        microseconds(lambda: ours(*designs), count),
        microseconds(lambda: theirs(rows), len(rows)),
    )
    print(f"{count:,} designs of {COMPONENTS} components, µs a design")
    print(f"  fug {batch:.2f}, fug_constant_alpha {compiled:.2f}: {compiled / batch:.1f} times as fast")

    variants = {
        "number_of_stages given": {"number_of_stages": 2 * ours(*designs).minimum_stages},
        "one component between the keys": {"heavy_key": HEAVY + 1, "reflux_ratio": 20},
        "Underwood's case C": {"nonkey_distribution": "underwood", "reflux_factor": 1.3},
    }
    for name, options in variants.items():
        print(f"  {name}: {microseconds(lambda o=options: ours(*designs, **o), count, 2):.2f}")
    print(f"one design alone: {microseconds(lambda: ours(*rows[0]), 1, 50):.0f} µs")

    for size in (count, 10 * count):
        larger = draw(size)
        tracemalloc.start()
        ours(*larger)
        print(f"peak memory for {size:,} designs: {tracemalloc.get_traced_memory()[1] / size:.0f} bytes each")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
