"""GDPlib's benzene and toluene column ``gdp_col``, after Ghouse and others (2018). The data are theirs."""

from copy import deepcopy

from idaes.models.properties.modular_properties.examples.BT_ideal import configuration
from idaes.models.properties.modular_properties.state_definitions import FPhx
from numpy.polynomial import Polynomial
from pyomo.environ import Constraint, Objective, units

from idaes_shortcut import FUGColumn, replace_with_rigorous
from tests.support import fix_feed, flowsheet, solve, specify

PRESSURE, T_REF, T_FEED, VAPOR_FRACTION = 1.01e5, 298.15, 368, 0.40395
DATA = {
    "benzene": {
        "critical": (562.2, 48.9e5),
        "wagner": (-6.98273, 1.33213, -2.62863, -3.33399),
        "cp_vapor": (-3.392e1, 4.739e-1, -3.017e-4, 7.130e-8),  # J/mol/K
        "cp_liquid": (1.29e5, -1.7e2, 6.48e-1, 0, 0),  # J/kmol/K
        "latent_heat": 33.770e3,
    },
    "toluene": {
        "critical": (591.8, 41.0e5),
        "wagner": (-7.28607, 1.38091, -2.83433, -2.79168),
        "cp_vapor": (-2.435e1, 5.125e-1, -2.765e-4, 4.911e-8),
        "cp_liquid": (1.40e5, -1.52e2, 6.95e-1, 0, 0),
        "latent_heat": 38.262e3,
    },
}


def package():
    """IDAES's BT_ideal has the same correlations."""
    config = deepcopy(configuration) | {"state_definition": FPhx}
    config |= {"pressure_ref": (PRESSURE, units.Pa), "temperature_ref": (T_REF, units.K)}
    config["state_bounds"]["enth_mol"] = (-1e5, 2e4, 1e5, units.J / units.mol)
    for name, data in DATA.items():
        own = config["components"][name]["parameter_data"]
        for table, numbers in (
            ("pressure_sat_comp_coeff", data["wagner"]),
            ("cp_mol_ig_comp_coeff", data["cp_vapor"]),
            ("cp_mol_liq_comp_coeff", data["cp_liquid"]),
        ):
            own[table] = {key: (x, old[1]) for (key, old), x in zip(own[table].items(), numbers, strict=True)}
        own["temperature_crit"], own["pressure_crit"] = zip(
            data["critical"], (units.K, units.Pa), strict=True
        )
        own["enth_mol_form_liq_comp_ref"] = (0, units.J / units.mol)
        own["enth_mol_form_vap_comp_ref"] = (data["latent_heat"], units.J / units.mol)
    return config


def feed_enthalpy():
    """Both phases have the feed's own composition, so this is not an equilibrium at that temperature."""
    total = 0
    for data in DATA.values():
        liquid, vapor = (Polynomial(data[cp]).integ(lbnd=T_REF)(T_FEED) for cp in ("cp_liquid", "cp_vapor"))
        total += (1 - VAPOR_FRACTION) * liquid / 1e3 + VAPOR_FRACTION * (data["latent_heat"] + vapor)
    return float(total / len(DATA))


def cheapest():
    """From nothing to the whole-stage optimum. A tray costs as much as 1 MW of either duty."""
    m = flowsheet(package())
    m.fs.column = column = FUGColumn(property_package=m.fs.props, light_key="benzene", heavy_key="toluene")
    fix_feed(column.feed, (50, 50), pressure=PRESSURE)
    column.feed.enth_mol.fix(feed_enthalpy())
    specify(column, reflux_factor=1.3, condenser_pressure=PRESSURE, reboiler_pressure=PRESSURE)
    specify(column, distillate_mole_frac={"benzene": 0.95}, bottoms_mole_frac={"toluene": 0.95})
    column.initialize()
    smooth = replace_with_rigorous(column, "smooth", model="collocation")
    for var in (
        smooth.number_of_stages,
        smooth.location,
        smooth.distillate_mole_frac,
        smooth.bottoms_mole_frac,
    ):
        var.unfix()
    m.top_purity = Constraint(expr=smooth.distillate_mole_frac[0, "benzene"] >= 0.95)
    m.bottom_purity = Constraint(expr=smooth.bottoms_mole_frac[0, "toluene"] >= 0.95)
    duties = smooth.reboiler_duty[0] - smooth.condenser_duty[0]
    m.cost = Objective(expr=duties / 1e3 + 1e3 * (smooth.number_of_stages[0] - 1))
    solve(m)
    whole = replace_with_rigorous(smooth, "whole", model="mesh")
    solve(m)
    return whole
