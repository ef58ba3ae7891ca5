"""Looks a compound up in the tables of ``chemicals``, and falls back on its estimates. All in SI."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import e, exp, isfinite, log
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import fromstring

import chemicals
from chemicals.data_reader import data_source
from chemicals.dippr import EQ101, EQ105, EQ106
from idaes.core.util.exceptions import ConfigurationError
from scipy.constants import R, atm

from idaes_shortcut.properties.packages.names import Identity

__all__ = [
    "Constants",
    "Curve",
    "constants",
    "gas_heat_capacity",
    "latent_heat",
    "liquid_volume",
    "vapour_pressure",
]

_HEOS = "heos_constants.tsv"
_IUPAC = "IUPACOrganicCriticalProps.tsv"
_PSRK = "Appendix to PSRK Revision 4.tsv"
_CRC_STANDARD = "CRC Standard Thermodynamic Properties of Chemical Substances.tsv"
_CRC_LATENT = "CRC Handbook Heat of Vaporization.tsv"


@dataclass(frozen=True)
class Constants:
    """What is known of a compound that does not depend on temperature."""

    identity: Identity
    elements: tuple[tuple[str, int], ...]
    molar_mass: float
    temperature_crit: float
    pressure_crit: float
    omega: float
    boiling_point: float | None
    enthalpy_of_formation: float | None  # of the ideal gas at 298.15 K


@dataclass(frozen=True)
class Curve:
    """A property against temperature, and the range in which its source holds."""

    source: str
    function: Callable[[float], float]
    low: float
    high: float


def _row(table: str, cas: str, columns: str) -> list[float] | None:
    """Read one table only: chemicals' own look-ups load them all, which takes half a second."""
    frame = data_source(table)
    key = int(cas.replace("-", "")) if frame.index.dtype.kind == "i" else cas
    if key not in frame.index:
        return None
    row = frame.loc[[key]].iloc[0]
    values = [float(row[column]) for column in columns.split()]
    return values if all(map(isfinite, values)) else None


def _constant(cas: str, column: str, tables: list[str], look_up: Callable[[str], Any]) -> float | None:
    for table in tables:
        if row := _row(table, cas, column):
            return row[0]
    return look_up(cas)


def _missing(identity: Identity, what: str) -> ConfigurationError:
    return ConfigurationError(
        f"The chemicals package has no {what} for {identity.name} (CAS {identity.cas}), and no estimate: "
        "use a similar compound in its place, or write this component's config yourself."
    )


def _curve(source: str, function: Callable[..., float], row: list[float]) -> Curve:
    """Make a curve from a row of coefficients that ends with the temperature limits."""
    *coefficients, low, high = row
    return Curve(source, lambda t: function(t, *coefficients), low, high)


def _best(curves: Iterator[Curve], error: Callable[[Curve], float], tolerance: float) -> Curve | None:
    """Take the first curve that agrees with a measured point, else the nearest: tables have misprints."""
    tried = []
    for curve in curves:
        if error(curve) <= tolerance:
            return curve
        tried.append(curve)
    return min(tried, key=error, default=None)


def constants(identity: Identity) -> Constants:
    """Look up the constants, and name those that are needed but missing."""
    cas = identity.cas
    tc = _constant(cas, "Tc", [_HEOS, _IUPAC], chemicals.Tc)
    pc = _constant(cas, "Pc", [_HEOS, _IUPAC], chemicals.Pc)
    if tc and tc < 1:  # the IUPAC table gives phenanthrene's in thousands of kelvin
        tc = _constant(cas, "Tc", [_PSRK, "Yaws Collection.tsv"], lambda cas: None)
    if not tc or not pc:
        absent = [name for name, found in (("temperature", tc), ("pressure", pc)) if not found]
        raise _missing(identity, "critical " + " or ".join(absent))
    tb = _constant(cas, "Tb", [_HEOS, _CRC_LATENT], chemicals.Tb)
    if tb is not None and not (0.3 * tc < tb < 0.95 * tc and pc > atm):
        tb = None
    omega = _constant(cas, "omega", [_HEOS, _PSRK], chemicals.omega)
    if omega is None:
        if tb is None:
            raise _missing(identity, "boiling point or acentric factor")
        omega = chemicals.LK_omega(tb, tc, pc)
    formation = _constant(cas, "Hfg", ["ATcT 1.112 (g).tsv", _CRC_STANDARD], chemicals.Hfg)
    elements = chemicals.simple_formula_parser(identity.formula)
    molar_mass = chemicals.molecular_weight(elements) / 1000
    return Constants(identity, tuple(elements.items()), molar_mass, tc, pc, omega, tb, formation)


def _vapour_pressure_tables(cas: str) -> Iterator[Curve]:
    if row := _row("Wagner Collection Poling.tsv", cas, "Tc Pc A B C D Tmin Tmax"):
        yield _curve("Wagner (Poling)", chemicals.Wagner, row)
    perry = "Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv"
    if row := _row(perry, cas, "C1 C2 C3 C4 C5 Tmin Tmax"):
        yield _curve("Perry", EQ101, row)
    if row := _row("VDI PPDS Boiling temperatures at different pressures.tsv", cas, "Tc Pc A B C D Tm Tc"):
        yield _curve("VDI", chemicals.Wagner, row)
    if row := _row("Wagner Original McGarry.tsv", cas, "Tc Pc A B C D Tmin Tc"):
        yield _curve("Wagner (McGarry)", chemicals.Wagner_original, row)
    if row := _row("Antoine Collection Poling.tsv", cas, "A B C Tmin Tmax"):
        yield _curve("Antoine (Poling)", chemicals.Antoine, row)


def _boiling_point_error(c: Constants, curve: Curve) -> float:
    """About how many kelvin the curve is from the measured boiling point, by Trouton's rule."""
    if c.boiling_point is None:
        return 0.0
    return abs(log(max(curve.function(c.boiling_point), 1e-30) / atm)) * c.boiling_point / 11


def _estimated_vapour_pressure(c: Constants) -> Curve:
    tc, pc = c.temperature_crit, c.pressure_crit
    omega = c.omega if c.boiling_point is None else chemicals.LK_omega(c.boiling_point, tc, pc)
    return _curve("Lee-Kesler estimate", chemicals.Lee_Kesler, [tc, pc, omega, 0.35 * tc, tc])


def _extended(curve: Curve, c: Constants) -> Curve:
    """Continue a short table along the corresponding-states curve, scaled to meet its ends."""
    estimate, tc, pc = _estimated_vapour_pressure(c), c.temperature_crit, c.pressure_crit
    low = 0.45 * tc if curve.low > 0.55 * tc else curve.low
    high = tc if curve.high < 0.9 * tc else curve.high

    def function(t: float) -> float:
        end = min(max(t, curve.low), curve.high)
        if end == t or end > 0.9 * tc:
            return curve.function(t)
        exponent = log(estimate.function(t) / pc) / log(estimate.function(end) / pc)
        return pc * (curve.function(end) / pc) ** exponent

    return Curve(curve.source, function, low, high)


def vapour_pressure(c: Constants) -> Curve:
    """Vapour pressure up to the critical point, Pa."""
    error = partial(_boiling_point_error, c)
    if curve := _best(_vapour_pressure_tables(c.identity.cas), error, tolerance=0.2):
        return _extended(curve, c)
    if row := _row("Landolt_antoine_V20.tsv", c.identity.cas, "A B C Tmin Tmax"):
        curve = _curve("Antoine (Landolt)", partial(chemicals.Antoine, base=e), row)
        # Many of these cover a few kelvin, far from the boiling point.
        if curve.high < 0.9 * c.temperature_crit and error(curve := _extended(curve, c)) < 0.5:
            return curve
    return _estimated_vapour_pressure(c)


def _latent_heat_tables(cas: str) -> Iterator[Curve]:
    perry = "Table 2-150 Heats of Vaporization of Inorganic and Organic Liquids.tsv"
    if row := _row(perry, cas, "Tc C1 C2 C3 C4 Tmin Tmax"):
        yield _curve("Perry", EQ106, row)
    if row := _row("VDI PPDS Enthalpies of vaporization.tsv", cas, "Tc A B C D E"):
        yield _curve("VDI", chemicals.PPDS12, [*row, 0.4 * row[0], row[0]])


def latent_heat(c: Constants) -> Curve:
    """Enthalpy of vaporization, J/mol."""
    cas, tc = c.identity.cas, c.temperature_crit
    measured = _row(_CRC_LATENT, cas, "HvapTb Tb")

    def error(curve: Curve) -> float:
        return abs(curve.function(measured[1]) / measured[0] - 1) if measured else 0.0

    if curve := _best(_latent_heat_tables(cas), error, tolerance=0.005):
        return curve
    if not measured and (row := _row(_CRC_LATENT, cas, "Hvap298")):
        measured = [row[0], 298.15]
    if measured and measured[1] < 0.9 * tc:
        return _curve("CRC and Watson", chemicals.Watson, [*measured, tc, 0.35 * tc, tc])
    omega = c.omega if c.boiling_point is None else chemicals.LK_omega(c.boiling_point, tc, c.pressure_crit)
    return _curve("Pitzer estimate", chemicals.Pitzer, [tc, omega, 0.35 * tc, tc])


def liquid_volume(c: Constants) -> Curve:
    """Molar volume of the saturated liquid, m3/mol."""
    cas, tc, pc = c.identity.cas, c.temperature_crit, c.pressure_crit
    if row := _row("VDI PPDS Density of Saturated Liquids.tsv", cas, "Tc rhoc A B C D MW"):
        return _curve("VDI", chemicals.volume_VDI_PPDS, [*row, 0.4 * row[0], row[0]])
    if row := _row("Perry Parameters 105.tsv", cas, "C1 C2 C3 C4 Tmin Tmax"):
        return _curve("Perry", lambda *arguments: 1 / EQ105(*arguments), row)
    if row := _row("COSTALD Parameters.tsv", cas, "Vchar omega_SRK"):
        return _curve("COSTALD", chemicals.COSTALD, [tc, *row, 0.35 * tc, tc])
    # The compressibility that Yamada and Gunn estimate turns negative for a large acentric factor.
    return _curve("Yamada-Gunn estimate", chemicals.Yamada_Gunn, [tc, pc, min(c.omega, 1.0), 0.35 * tc, tc])


def _chemsep_heat_capacity(cas: str) -> list[float] | None:
    """Read ChemSep's file, which chemicals ships without a reader. It alone has styrene and many esters."""
    path = Path(chemicals.__file__).parent / "Misc" / "ChemSep8.32.xml"
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    found = text.find(f'value="{cas}"')
    if found < 0:
        return None
    record = text[text.rfind("<compound>", 0, found) : text.find("</compound>", found)] + "</compound>"
    fields = {
        field.tag: field.attrib["value"] for field in fromstring(record).iterfind("IdealGasHeatCapacityCp/*")
    }
    if fields.get("eqno") != "16":
        return None
    return [float(fields.get(name, 0)) for name in ("A", "B", "C", "D", "E", "Tmin", "Tmax")]


def _chemsep_equation_16(t: float, *c: float) -> float:
    return (c[0] + exp(c[1] / t + c[2] + c[3] * t + c[4] * t**2)) / 1000


def gas_heat_capacity(c: Constants) -> Curve:
    """Heat capacity of the ideal gas, J/mol/K."""
    cas, elements = c.identity.cas, dict(c.elements)
    if sum(elements.values()) == 1:
        return Curve("monatomic gas", lambda t: 2.5 * R, 1.0, 6000.0)
    trc = "TRC Thermodynamics of Organic Compounds in the Gas State.tsv"
    if row := _row(trc, cas, "a0 a1 a2 a3 a4 a5 a6 a7 Tmin Tmax"):
        return _curve("TRC", chemicals.TRCCp, row)
    if row := _row("PolingDatabank.tsv", cas, "a0 a1 a2 a3 a4 Tmin Tmax"):
        return _curve("Poling", chemicals.Poling, row)
    if row := _chemsep_heat_capacity(cas):
        return _curve("ChemSep", _chemsep_equation_16, row)
    measured = _row(_CRC_STANDARD, cas, "Cpg") or _row("PolingDatabank.tsv", cas, "Cpg")
    if "C" in elements and "H" in elements:
        grams = 1000 * c.molar_mass
        similarity = chemicals.similarity_variable(elements, grams)
        estimate = partial(chemicals.Lastovka_Shaw, similarity_variable=similarity, MW=grams)
        scale = measured[0] / estimate(298.15) if measured else 1.0
        return Curve("Lastovka-Shaw estimate", lambda t: scale * estimate(t), 200.0, 1500.0)
    nist: Any = chemicals.heat_capacity.WebBook_Shomate_gases
    if shomate := nist.get(cas):
        return Curve("NIST Shomate", shomate.force_calculate, shomate.Tmin, min(shomate.Tmax, 6000.0))
    if measured:
        return Curve("CRC at 298 K", lambda t: measured[0], 200.0, 1500.0)
    raise _missing(c.identity, "ideal-gas heat capacity")
