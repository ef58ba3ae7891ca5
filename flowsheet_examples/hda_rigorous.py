"""The process of ``hda`` with both columns rigorous, and optimised again with their stages and costs."""

from typing import Any

import pandas as pd
from pyomo.environ import assert_optimal_termination, value

from flowsheet_examples import hda
from idaes_shortcut import get_solver, replace_with_rigorous, use_bundled_solver


def results(fs: Any, column: Any) -> dict[str, float]:
    return hda.results(fs, column.distillate, column.reflux_ratio[0], column.reboiler_duty) | {
        "stages": value(column.number_of_stages[0]),
        "column cost (k$/year)": value(fs.costing.total_annualized_cost) / 1e3,
        "profit (M$/year)": value(fs.profit) / 1e6,
    }


def main() -> tuple[Any, pd.DataFrame]:
    use_bundled_solver()
    m = hda.build()
    fs, table = m.fs, {}
    hda.specify(fs)
    # Its cold feed alone keeps 99.8% of the benzene down, so no real stabilizer loses as much as hda's.
    fs.stabilizer.heavy_key_recovery.fix(0.999)
    hda.add_profit(fs)
    hda.initialize(m)
    hda.optimise(m)
    table["shortcut"] = results(fs, fs.column)

    replace_with_rigorous(fs.stabilizer, model="mesh")
    smooth = replace_with_rigorous(fs.column, "smooth", model="collocation")
    assert_optimal_termination(get_solver().solve(m))
    table["collocation"] = results(fs, smooth)

    # The decisions of hda, with the stages and the feed stage in place of the reflux factor.
    m.goal.activate()
    smooth.number_of_stages.unfix()
    smooth.location.unfix()
    smooth.recovery.unfix()
    fs.mixer.hydrogen.flow_mol_comp[0, "hydrogen"].unfix()
    fs.purge.split_fraction[0, "purge"].unfix()
    assert_optimal_termination(get_solver().solve(m))
    table["optimised"] = results(fs, smooth)

    final = replace_with_rigorous(smooth, "final", model="mesh")
    assert_optimal_termination(get_solver().solve(m))
    table["whole stages"] = results(fs, final)

    frame = pd.DataFrame(table)
    print(frame.to_string(float_format="{:.5g}".format))
    return m, frame


if __name__ == "__main__":
    main()
