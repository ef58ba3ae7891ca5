"""A simple ideal mixture, both as an IDAES package and in plain NumPy, to check one against the other.

The figures are from the tables of `chemicals` and `thermo`. The answers in data/tray_columns.json
are for this model, from an independent solution of the MESH equations.
"""

import json
from pathlib import Path

import numpy as np
from idaes.core import Component, LiquidPhase, VaporPhase
from idaes.models.properties.modular_properties import state_definitions
from idaes.models.properties.modular_properties.eos.ideal import Ideal
from idaes.models.properties.modular_properties.phase_equil import SmoothVLE, bubble_dew, forms
from idaes.models.properties.modular_properties.pure import NIST, ConstantProperties
from pyomo.environ import units
from scipy.optimize import brentq

DATA = json.loads((Path(__file__).parent / "data" / "components.json").read_text())
T0, P0 = 298.15, 101325


class Antoine:
    def __init__(self, names):
        self.names = names
        for key in DATA["benzene"]:
            setattr(self, key, np.array([DATA[name][key] for name in names]))
        self.latent_heat = self.hvap + (self.cpl - self.cpg) * (self.Tb - T0)

    def k(self, temperature, pressure):
        return 1e5 * 10 ** (self.A - self.B / (temperature + self.C)) / pressure

    def temperature(self, flows, pressure, vapor_fraction=0.0):
        def excess(t):
            k = self.k(t, pressure)
            return np.sum(flows * (k - 1) / (1 + vapor_fraction * (k - 1) + 1e-300))

        return brentq(excess, 120, 900, xtol=1e-12)

    def liquid_enthalpy(self, flows, temperature, pressure):
        return flows @ (self.cpl * (temperature - T0) - self.latent_heat + (pressure - P0) / self.rho)

    def vapor_enthalpy(self, flows, temperature):
        return flows @ self.cpg * (temperature - T0)

    def enthalpy(self, flows, temperature, pressure):
        bubble, dew = (self.temperature(flows, pressure, end) for end in (0, 1))
        vapor = flows * (temperature >= dew)
        if bubble < temperature < dew:
            beta = brentq(lambda b: self.temperature(flows, pressure, b) - temperature, 0, 1)
            k = self.k(temperature, pressure)
            vapor = flows * beta * k / (1 + beta * (k - 1))
        return self.vapor_enthalpy(vapor, temperature) + self.liquid_enthalpy(
            flows - vapor, temperature, pressure
        )

    def package(self, state="FTPx"):
        """The same model, from IDAES's stock correlations."""
        molar, constant = units.J / units.mol, ConstantProperties.Constant
        components = {
            name: {
                "type": Component,
                **dict.fromkeys(["dens_mol_liq_comp", "enth_mol_liq_comp", "enth_mol_ig_comp"], constant),
                "pressure_sat_comp": NIST,
                "phase_equilibrium_form": {("Vap", "Liq"): forms.fugacity},
                "parameter_data": {
                    "mw": (self.mw[i], units.g / units.mol),
                    "temperature_crit": (self.Tc[i], units.K),
                    "pressure_crit": (self.Pc[i], units.Pa),
                    "pressure_sat_comp_coeff": {
                        "A": (self.A[i], None),
                        "B": (self.B[i], units.K),
                        "C": (self.C[i], units.K),
                    },
                    "dens_mol_liq_comp_coeff": (self.rho[i], units.mol / units.m**3),
                    "cp_mol_ig_comp_coeff": (self.cpg[i], molar / units.K),
                    "cp_mol_liq_comp_coeff": (self.cpl[i], molar / units.K),
                    "enth_mol_form_ig_comp_ref": (0, molar),
                    "enth_mol_form_liq_comp_ref": (-self.latent_heat[i], molar),
                },
            }
            for i, name in enumerate(self.names)
        }
        return {
            "components": components,
            "phases": {
                p: {"type": kind, "equation_of_state": Ideal}
                for p, kind in (("Liq", LiquidPhase), ("Vap", VaporPhase))
            },
            "phases_in_equilibrium": [("Vap", "Liq")],
            "phase_equilibrium_state": {("Vap", "Liq"): SmoothVLE},
            "bubble_dew_method": bubble_dew.IdealBubbleDew,
            "state_definition": getattr(state_definitions, state),
            "state_bounds": {
                "flow_mol_comp" if state == "FcTP" else "flow_mol": (0, 100, 1e5, units.mol / units.s),
                "temperature": (150, 350, 700, units.K),
                "pressure": (1e3, 1e5, 5e6, units.Pa),
            },
            "base_units": {
                "time": units.s,
                "length": units.m,
                "mass": units.kg,
                "amount": units.mol,
                "temperature": units.K,
            },
            "temperature_ref": (T0, units.K),
            "pressure_ref": (P0, units.Pa),
        }
