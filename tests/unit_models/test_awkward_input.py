"""Awkward input gets every column a right answer, or a message that names the cause."""

import gc

import numpy as np
import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.environ import TransformationFactory, Var, units, value
from thermo import PRMIX

from idaes_shortcut import (
    EdmisterColumn,
    FUGColumn,
    PetlyukColumn,
    ShortcutBinaryColumn,
    SideRectifierColumn,
    SideStripperColumn,
    build_rigorous,
    compare,
    cubic_package,
    ideal_package,
    plots,
)
from idaes_shortcut.methods import fug
from tests.support import (
    BTC,
    add_column,
    assert_refused,
    coupled_column,
    edmister_column,
    everything,
    fix_feed,
    flows,
    flowsheet,
    fug_column,
    solved,
)

COUPLED = [SideStripperColumn, SideRectifierColumn, PetlyukColumn]
DESIGN = [FUGColumn, ShortcutBinaryColumn, *COUPLED]
ALL = [EdmisterColumn, *DESIGN]
#: One of each family.
KINDS = [FUGColumn, EdmisterColumn, ShortcutBinaryColumn, PetlyukColumn]
WIDE = ["pentane", "decane", "hexadecane"]


def each(kinds):
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.__name__)


def column_of(kind, names=BTC, feed=(40, 30, 30), specs=(), package=ideal_package, time=(), **options):
    """An ordinary column of this kind, with the first components as its keys."""
    if kind is ShortcutBinaryColumn:
        names, feed = names[:2], feed[:2]
    m, specs = flowsheet(package(names), **dict(time)), dict(specs)
    if kind in COUPLED:
        return coupled_column(m, kind, feed, options.pop("keys", names[:3]), specs, **options)
    keys = dict(zip(("light_key", "heavy_key"), options.pop("keys", names), strict=False))
    if kind is EdmisterColumn:
        return edmister_column(m, feed, specs, **keys | options)
    usual = {"light_key_recovery": 0.95, "heavy_key_recovery": 0.95, "reflux_factor": 1.3}
    return add_column(m, kind, feed, usual | specs, **keys | options)


def design(column, t=0):
    """The numbers that describe a solved column, once its balances are seen to close."""
    products = np.array([flows(column.component(name), t) for name in column.structure.products])
    feed = flows(column.feed, t)
    assert products.min() > -1e-20
    assert products.sum(axis=0) == pytest.approx(feed, abs=1e-8 * feed.sum())
    names = "number_of_stages", "reflux_ratio", "light_key_recovery", "condenser_temperature"
    return [value(column.component(name)[t]) for name in names]


@each(ALL)
@pytest.mark.one_case_in(2)
def test_the_size_of_the_feed_changes_nothing(kind):
    tiny, huge = (design(solved(column_of(kind, feed=np.array([0.4, 0.3, 0.3]) * f))) for f in (1e-6, 1e5))
    assert tiny == pytest.approx(huge, rel=1e-7)


@each([FUGColumn, EdmisterColumn, SideStripperColumn])
def test_components_with_no_flow_change_nothing(kind):
    padded = column_of(kind, [*BTC, "pentane", "octane", "decane"], (40, 30, 30, 0, 0, 0))
    assert design(solved(padded)) == pytest.approx(design(solved(column_of(kind))), rel=1e-6)


@pytest.mark.parametrize(("state", "temperature"), [("FTPx", 300), ("FcTP", 420)])
def test_a_gas_and_a_residue_with_no_flow_change_nothing(state, temperature):
    names = [*BTC[:2], "hydrogen", "eicosane"]
    package = ideal_package(names, state_definition=state, nonvolatiles=["eicosane"])
    padded, plain = (
        solved(fug_column(flowsheet(given), feed, BTC[:2], temperature=temperature))
        for given, feed in ((package, (50, 50, 0, 0)), (BTC[:2], (50, 50)))
    )
    assert design(padded) == pytest.approx(design(plain), rel=1e-6)
    assert compare(padded).profiles.temperature.tolist() == pytest.approx(
        compare(plain).profiles.temperature.tolist(), abs=1e-3
    )
    before = everything(padded.model())
    with pytest.raises(ConfigurationError, match=r"Tray needs every component in both phases.*hydrogen"):
        build_rigorous(padded)
    assert everything(padded.model()) == before


@each([FUGColumn, EdmisterColumn, PetlyukColumn])
def test_two_components_of_equal_volatility_act_as_one(kind):
    alpha = {"benzene": 4, "toluene": 2, "cumene": 1}
    twins = column_of(kind, [*BTC, "octane"], (40, 20, 30, 10), relative_volatility=alpha | {"octane": 2})
    single = column_of(kind, relative_volatility=alpha)
    assert design(solved(twins))[:3] == pytest.approx(design(solved(single))[:3], rel=1e-5)


@each(DESIGN)
def test_recoveries_of_six_nines(kind):
    specs = dict.fromkeys(["light_key_recovery", "heavy_key_recovery"], 0.999999)
    column = solved(column_of(kind, specs=specs, **({"loss": 1e-6} if kind in COUPLED else {})))
    design(column)
    assert flows(column.feed)[0] - flows(column.distillate)[0] == pytest.approx(40e-6, rel=1e-3)


@each([FUGColumn, ShortcutBinaryColumn])
def test_a_negative_minimum_reflux_needs_a_reflux_ratio(kind):
    specs = {"light_key_recovery": 0.8, "heavy_key_recovery": 0.8}
    assert_refused(column_of(kind, WIDE, specs=specs), "reflux_factor has no meaning: fix reflux_ratio")
    column = solved(column_of(kind, WIDE, specs=specs | {"reflux_factor": None, "reflux_ratio": 0.5}))
    assert design(column)[0] > column.minimum_stages[0].value
    assert_refused(column_of(kind, WIDE, specs=specs | {"q": 0}), "leaves no boilup.*fix reflux_ratio above")


def test_a_split_that_needs_no_vapour_takes_about_its_minimum_stages():
    alpha = {"benzene": 30, "toluene": 1}
    specs = {"light_key_recovery": 0.6, "heavy_key_recovery": 0.6, "q": 1.6, "reflux_ratio": 0.5}
    column = fug_column(
        flowsheet(BTC[:2]), (50, 50), BTC[:2], specs | {"reflux_factor": None}, relative_volatility=alpha
    )
    assert solved(column).pinch_reflux_ratio[0].value < -1
    stages = design(column)[0]
    assert stages == pytest.approx(np.log(9 / 4) / np.log(30), rel=0.02)
    with pytest.warns(UserWarning, match="minimum reflux is negative"):
        outside = fug([1, 1], [30, 1], 0, 1, 0.6, 0.6, q=1.6, reflux_ratio=0.5)
    assert stages == pytest.approx(outside.number_of_stages, rel=1e-3)


@each(COUPLED)
def test_a_coupled_column_at_high_reflux_nears_its_minimum_stages(kind):
    column = solved(column_of(kind, specs={"reflux_factor": None, "reflux_ratio": 1e3}))
    assert 1 < design(column)[0] / value(sum(column.pair_minimum_stages[0, :])) < 1.15


@each(KINDS)
def test_a_feed_far_above_the_column_pressure_flashes(kind):
    column = column_of(kind, temperature=450)
    column.feed.pressure.fix(60e5)
    design(solved(column))
    assert 0.4 < column.q[0].value < 0.6


def test_a_feed_above_its_critical_pressure_has_its_true_enthalpy():
    def enthalpy(bar):
        column = column_of(FUGColumn, package=cubic_package, temperature=400)
        column.feed.pressure.fix(bar * 1e5)
        return value(solved(column).feed_state[0].enth_mol), column

    (low, column), (high, _) = enthalpy(20), enthalpy(70)
    parts = [column.config.property_package.get_component(j) for j in BTC]
    constants = [
        [value(getattr(p, name)) for p in parts] for name in ("temperature_crit", "pressure_crit", "omega")
    ]
    departures = [PRMIX(*constants, zs=[0.4, 0.3, 0.3], T=400, P=bar * 1e5).H_dep_l for bar in (20, 70)]
    assert high - low == pytest.approx(departures[1] - departures[0], abs=0.01)


@each(KINDS)
@pytest.mark.one_case_in(2)
def test_a_dynamic_flowsheet_has_a_steady_column_at_each_time(kind):
    column = column_of(kind, time={"dynamic": True, "time_set": [0, 1], "time_units": units.s})
    m = column.model()
    TransformationFactory("dae.finite_difference").apply_to(m, nfe=2, wrt=m.fs.time)
    for var in column.component_objects(Var, descend_into=False):
        if var.dim() == 1 and var[0].fixed:
            var.fix(var[0].value)
    fix_feed(column.feed, (40, 30, 30)[: len(column.components)])
    column.q[1].fix(0.8)
    solved(column)
    assert design(column, 0.5) == pytest.approx(design(column, 0))
    assert design(column, 1) == pytest.approx(design(solved(column_of(kind, specs={"q": 0.8}))), rel=1e-6)


@each(KINDS)
def test_keys_by_other_names(kind):
    column = column_of(kind, keys=["BENZENE", "108-88-3", "isopropylbenzene"])
    assert list(column.structure.keys) == BTC[: len(column.structure.keys)]


@each(ALL)
@pytest.mark.one_case_in(2)
def test_what_every_column_refuses(kind):
    free = {"distillate_to_feed" if kind is EdmisterColumn else "light_key_recovery": None}
    purer = column_of(kind, feed=(96, 2, 2), specs=free | {"distillate_mole_frac": {"benzene": 0.9}})
    assert_refused(purer, r"distillate_mole_frac of benzene, 0.9, is not above the feed's, 0.9[67]")
    assert_refused(column_of(kind, specs=free | {"light_key_recovery": 95}), "0.95, not a percentage")
    assert_refused(column_of(kind, specs={"condenser_pressure": 2e5}), "is above reboiler_pressure")
    assert_refused(column_of(kind, pressure=80e5), "condenser_pressure 8e.06 is above the critical region")
    many = {"number_of_stages": 1e5} | ({} if kind is EdmisterColumn else {"reflux_factor": None})
    assert_refused(column_of(kind, specs=many), "number_of_stages 100000 is above the limit, 2000")

    column = column_of(kind, temperature=350)
    column.feed.temperature.fix(float("inf"), skip_validation=True)
    assert_refused(column, "temperature is fixed at inf")
    column.feed.temperature.fix(350)
    column.feed.flow_mol.fix(0)
    assert_refused(column, "total flow and the pressure must be positive")
    column.feed.mole_frac_comp[0, "benzene"].fix(0.9)
    assert_refused(column, r"mole fractions .* sum to 1\.")


@each(DESIGN)
def test_keys_that_cannot_be_separated(kind):
    assert_refused(column_of(kind, feed=(0, 30, 30)), "light_key benzene has no flow")
    alpha = dict(zip(BTC[: 2 if kind is ShortcutBinaryColumn else 3], (2, 2, 1), strict=False))
    assert_refused(column_of(kind, relative_volatility=alpha), "no column can separate them")


@each([FUGColumn, ShortcutBinaryColumn, SideRectifierColumn])
def test_keys_whose_order_changes_with_pressure(kind):
    names = ["ethanol", "benzene", "toluene"]
    assert_refused(column_of(kind, names, pressure=1e4), "at this pressure.*swap the keys")
    design(solved(column_of(kind, names, pressure=5e5)))


@each([FUGColumn, PetlyukColumn])
def test_a_reflux_too_near_the_minimum(kind):
    assert_refused(column_of(kind, specs={"reflux_factor": 1 + 1e-7}), "stages are practically infinite")


def test_too_few_stages_for_a_purity_names_the_true_minimum():
    specs = {"light_key_recovery": None, "distillate_mole_frac": {"benzene": 0.96}}
    least = solved(column_of(FUGColumn, specs=specs)).minimum_stages[0].value
    for stages in (3, 5):
        column = column_of(FUGColumn, specs=specs | {"reflux_factor": None, "number_of_stages": stages})
        assert_refused(column, f"is below the minimum, {least:.2f}")


def test_rating_at_recoveries_that_are_no_separation():
    specs = {"light_key_recovery": 0.5, "heavy_key_recovery": 0.5, "reflux_ratio": None}
    assert_refused(column_of(EdmisterColumn, specs=specs | {"distillate_to_feed": None}), "sum to 1 or less")


@each(KINDS)
def test_a_package_with_no_equilibrium(kind):
    def package(names):
        unwanted = "phases_in_equilibrium", "phase_equilibrium_state", "bubble_dew_method"
        return {name: entry for name, entry in ideal_package(names).items() if name not in unwanted}

    with pytest.raises(ConfigurationError, match="has no vapour-liquid equilibrium"):
        column_of(kind, package=package)


def test_too_many_components():
    package = ideal_package(BTC)
    package["components"] |= {f"cut {i}": package["components"]["cumene"] for i in range(98)}
    with pytest.raises(ConfigurationError, match="101 components, and a column's limit is 100"):
        fug_column(flowsheet(package))


def test_results_need_a_solved_column_and_a_time_that_it_has():
    column = column_of(FUGColumn)
    with pytest.raises(ValueError, match="is not solved"):
        column.reflux_vs_stages()
    with pytest.raises(ValueError, match="has no time 3"):
        compare(solved(column), time=3)
    with pytest.raises(TypeError, match="is not a FUGColumn or"):
        plots.reflux_vs_stages(solved(column_of(EdmisterColumn)))


def test_rating_at_the_most_stages_gives_a_perfect_split():
    specs = {"number_of_stages": 2000, "feed_stage": 1000, "distillate_to_feed": 0.69}
    assert flows(solved(column_of(EdmisterColumn, specs=specs)).distillate) == pytest.approx(
        [40, 29, 0], abs=1e-6
    )


@each(KINDS)
def test_a_column_kept_without_its_model(kind):
    m = column_of(kind).model().clone()
    column = m.fs.column
    del m
    gc.collect()
    for call in (type(column).initialize, column.default_initializer().initialize, compare, build_rigorous):
        with pytest.raises((ValueError, InitializationError), match="keep a reference to the model"):
            call(column)
