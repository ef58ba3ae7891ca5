"""Soliman's (2007) seven binary columns by four equations, beside the stages that stepping gives."""

import warnings

import pandas as pd

from idaes_shortcut import methods

#: α, x_feed, x_distillate, x_bottoms, and the reflux ratio as (L / F) / (D / F).
CASES = {
    "A": (1.5, 0.5, 0.99, 0.01, 2.706 / 0.5),
    "B": (1.5, 0.1, 0.98, 0.005, 2.329 / 0.092),
    "C": (1.5, 0.5, 0.9, 0.002, 2.737 / 0.555),
    "D": (1.12, 0.65, 0.995, 0.1, 11.862 / 0.614),
    "E": (5, 0.2, 0.9999, 0.05, 0.226 / 0.158),
    "F": (15, 0.5, 0.9999, 0.0001, 0.227 / 0.5),  # the paper misprints α as 1.5
    "G": (1.5, 0.5, 0.9999, 0.0001, 2.635 / 0.5),
}


def main() -> pd.DataFrame:
    rows = {}
    for name, case in CASES.items():
        rows[name] = {"stepping": methods.mccabe_thiele(*case).number_of_stages}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for method in ("smoker", "soliman", "jafarey", "gilliland"):
                rows[name][method] = methods.binary_stages(*case, method=method)
        for warning in caught:
            print(f"Case {name}: {warning.message}")
    table = pd.DataFrame(rows).T
    print(f"\n{table.round(2)}")
    return table


if __name__ == "__main__":
    main()
