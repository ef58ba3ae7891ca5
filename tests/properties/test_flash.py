"""The flash of an IDAES package, against the same models written in NumPy."""

from functools import cache

import numpy as np
import pytest
from idaes.core import PhaseType
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from pyomo.environ import units, value
from scipy.optimize import brentq
from thermo.nrtl import NRTL_gammas

from idaes_shortcut import sharpen_vle
from idaes_shortcut.properties.equilibrium import FlashError
from idaes_shortcut.properties.flash import Flasher
from tests.antoine import Antoine
from tests.support import ATM, BTC, btx_flowsheet, everything, flowsheet, worst_residual

MODEL = Antoine(BTC)
FEED = np.array([40.0, 35.0, 25.0])
STATES = ["FTPx", "FcTP", "FPhx"]


@cache
def package(state):
    m = flowsheet(MODEL.package(state))
    return m, Flasher(m.fs.props)


@pytest.fixture(params=STATES)
def flash(request):
    return package(request.param)[1]


def state_block(state):
    m = flowsheet(MODEL.package(state))
    m.fs.state = m.fs.props.build_state_block([0], defined_state=True, has_phase_equilibrium=True)
    return m, m.fs.state[0]


def expected(flows, beta, pressure):
    """x, y, both enthalpies and the temperature, in the order of ``Flasher.slopes``."""
    t = MODEL.temperature(flows, pressure, beta)
    k = MODEL.k(t, pressure)
    x = flows / flows.sum() / (1 + beta * (k - 1))
    return np.r_[x, k * x, MODEL.liquid_enthalpy(x, t, pressure), MODEL.vapor_enthalpy(k * x, t), t]


def found(streams):
    return np.c_[streams.x, streams.y, streams.liquid_enthalpy, streams.vapor_enthalpy, streams.temperature]


def test_random_streams(flash):
    rng = np.random.default_rng(0)
    flows = 10 ** rng.uniform(-3, 1, (60, 3)) * 10 ** rng.uniform(-3, 3, (60, 1))
    beta, pressure = np.clip(rng.uniform(-0.3, 1.3, 60), 0, 1), 10 ** rng.uniform(3.5, 6.3, 60)
    streams = flash(flows, beta, pressure)
    reference = np.array([expected(*case) for case in zip(flows, beta, pressure, strict=True)])
    np.testing.assert_allclose(found(streams), reference, rtol=1e-7)
    np.testing.assert_allclose(streams.k, MODEL.k(reference[:, -1:], pressure[:, None]), rtol=1e-8)


@pytest.mark.parametrize("beta", [0, 0.4, 1])
@pytest.mark.parametrize("trace", [1e-6, 1e-12, 0])
def test_traces_keep_their_k_values(flash, trace, beta):
    flows = np.where(np.eye(3), 1.0, trace)
    streams = flash(flows, beta, ATM)
    reference = np.array([expected(row, beta, ATM) for row in flows])
    np.testing.assert_allclose(found(streams), reference, rtol=1e-4, atol=1e-16)
    np.testing.assert_allclose(streams.k, MODEL.k(reference[:, -1:], ATM), rtol=1e-8)


def test_a_far_start_gives_the_same_answer(flash):
    streams = flash([FEED, FEED], [0, 1], 2e6, near=flash([1, 0, 0], 0.5, 5e3))
    np.testing.assert_allclose(found(streams), [expected(FEED, beta, 2e6) for beta in (0, 1)], rtol=1e-8)


def test_slopes(flash):
    point, steps = np.r_[FEED, 0.3], 1e-4 * np.eye(4)
    ahead, behind = (np.array([expected(p[:3], p[3], ATM) for p in point + s]) for s in (steps, -steps))
    streams = flash(FEED, 0.3, ATM)
    np.testing.assert_allclose(flash.slopes(streams)[0], (ahead - behind).T / 2e-4, rtol=1e-5)
    k_slopes = np.log(10) * MODEL.B / (streams.temperature + MODEL.C) ** 2
    assert flash.k_slope(streams) == pytest.approx(streams.y @ k_slopes, rel=0.01)


@pytest.mark.parametrize("temperature", [300, 385, 480], ids=["subcooled", "boiling", "superheated"])
def test_at_a_temperature_or_an_enthalpy(flash, temperature):
    enthalpy = MODEL.enthalpy(FEED, temperature, ATM)
    assert flash.at(FEED, ATM, temperature=temperature).enthalpy_flow == pytest.approx([enthalpy], rel=1e-8)
    assert flash.at(FEED, ATM, enthalpy=enthalpy / 100).temperature == pytest.approx([temperature], rel=1e-9)


def test_a_pure_stream_boils_by_its_enthalpy(flash):
    pure = np.array([0, 1.0, 0])
    liquid, vapor = expected(pure, 0, ATM)[-3:-1]
    assert flash.at(pure, ATM, enthalpy=0.8 * liquid + 0.2 * vapor).vapor_fraction == pytest.approx([0.2])


@pytest.mark.parametrize("temperature", [330, 385, 430])
def test_feed_condition(flash, temperature):
    bubble, dew = (MODEL.enthalpy(FEED, MODEL.temperature(FEED, ATM, end), ATM) for end in (0, 1))
    condition = flash.condition(flash.at(FEED, ATM, temperature=temperature), ATM)
    assert condition.q == pytest.approx(
        (dew - MODEL.enthalpy(FEED, temperature, ATM)) / (dew - bubble), abs=0.03
    )
    assert condition.latent_heat == pytest.approx((dew - bubble) / 100, rel=0.03)


@pytest.mark.parametrize("temperature", [330, 385, 430])
@pytest.mark.parametrize("state", STATES)
def test_a_written_stream_satisfies_a_stock_state_block_and_reads_back(state, temperature):
    flash, (_, block) = package(state)[1], state_block(state)
    sharpen_vle(block)
    flash.write(flash.at(FEED, ATM, temperature=temperature), [block])
    assert worst_residual(block) < 1e-6
    assert value(block.enth_mol) == pytest.approx(MODEL.enthalpy(FEED, temperature, ATM) / 100)
    stream = flash.read(block)
    assert np.r_[stream.flows[0], stream.temperature] == pytest.approx([*FEED, temperature])


def test_fixed_variables_and_the_model_are_left_alone():
    m, block = state_block("FTPx")
    before = everything(m)
    flash = Flasher(m.fs.props)
    stream = flash(FEED, 0.5, ATM)
    assert everything(m) == before
    block.pressure.fix(2e5)
    flash.write(stream, [block])
    assert block.pressure.value == 2e5


@pytest.mark.parametrize("state_vars", ["FTPz", "FcTP"])
@pytest.mark.parametrize("model", ["Ideal", "NRTL"])
def test_the_activity_coefficient_package(model, state_vars):
    m = btx_flowsheet(model, state_vars, tau=(0.9, -0.2))
    props, tau = m.fs.props, [[0, 0.9], [-0.2, 0]] if model == "NRTL" else [[0, 0], [0, 0]]

    def wagner(j, temperature):
        a, b, c, d = (value(props.pressure_sat_coeff[j, name]) for name in "ABCD")
        x = 1 - temperature / value(props.temperature_critical[j])
        return value(props.pressure_critical[j]) * np.exp(
            (a * x + b * x**1.5 + c * x**3 + d * x**6) / (1 - x)
        )

    z, beta = np.array([[0.5, 0.5], [0.02, 0.98], [0.9, 0.1], [1, 0]]), np.array([0, 0.4, 1, 0])
    streams = Flasher(props)(z, beta, ATM)
    for x, y, k, t in zip(streams.x, streams.y, streams.k, streams.temperature, strict=True):
        gamma = np.array(NRTL_gammas(x.tolist(), tau, [[0.3, 0.3], [0.3, 0.3]]))
        assert k == pytest.approx(gamma * [wagner(j, t) for j in ("benzene", "toluene")] / ATM)
        assert y == pytest.approx(k * x)
    assert streams.x.sum(axis=1) == pytest.approx(1)
    assert streams.y.sum(axis=1) == pytest.approx(1)
    assert (1 - beta[:, None]) * streams.x + beta[:, None] * streams.y == pytest.approx(z)


class OnePhase(Antoine):
    """Methane stays in the vapour, or decane in the liquid, or both."""

    def __init__(self, *extras):
        super().__init__(["benzene", "toluene", *extras])
        self.gas, self.residue = (np.array(self.names) == name for name in ("methane", "decane"))
        self.flows = np.array([50.0, 40.0, *[5.0] * len(extras)])

    def k(self, temperature, pressure):
        return np.where(self.gas, 1e30, np.where(self.residue, 0, super().k(temperature, pressure)))

    def vapor(self, temperature):
        k = self.k(temperature, ATM)
        beta = brentq(lambda b: np.sum(self.flows * (k - 1) / (1 + b * (k - 1))), 1e-9, 1 - 1e-9, xtol=1e-14)
        return self.flows * beta * k / (1 + beta * (k - 1))

    def package(self, state):
        config = super().package(state)
        for name, phase in (("methane", PhaseType.vaporPhase), ("decane", PhaseType.liquidPhase)):
            if component := config["components"].get(name):
                component["valid_phase_types"] = phase
                del component["phase_equilibrium_form"], component["pressure_sat_comp"]
                del component["parameter_data"]["pressure_sat_comp_coeff"]
        return config


@cache
def one_phase(state, *extras):
    model = OnePhase(*extras)
    m = flowsheet(model.package(state))
    return model, Flasher(m.fs.props), m


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize(
    ("extras", "temperatures"),
    [(["methane"], [250, 350, 368]), (["decane"], [370, 380, 550]), (["methane", "decane"], [250, 370, 550])],
    ids=["gas", "residue", "both"],
)
def test_components_that_stay_in_one_phase(state, extras, temperatures):
    model, flash, _ = one_phase(state, *extras)
    total = model.flows.sum()
    limits = model.flows @ model.gas / total, 1 - model.flows @ model.residue / total
    assert flash.vapor_fraction_limits(model.flows) == pytest.approx(limits)
    for t in temperatures:
        stream, vapor = flash.at(model.flows, ATM, temperature=t), model.vapor(t)
        enthalpy = model.vapor_enthalpy(vapor, t) + model.liquid_enthalpy(model.flows - vapor, t, ATM)
        assert stream.vapor * stream.y[0] == pytest.approx(vapor)
        assert stream.k[0] == pytest.approx(np.where(model.gas, np.inf, model.k(t, ATM)))
        assert flash.at(model.flows, ATM, enthalpy=enthalpy / total).temperature == pytest.approx([t])


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("beta", [0, 1])
def test_one_phase_leaves_out_what_cannot_enter_it(state, beta):
    model, flash, _ = one_phase(state, "methane", "decane")
    kept = np.where(model.residue if beta else model.gas, 0, model.flows)
    stream = flash(model.flows, beta, ATM)
    k = Antoine.k(model, stream.temperature[0], ATM)[:2]
    assert stream.flows[0] == pytest.approx(kept)
    assert np.sum(kept[:2] / k if beta else kept[:2] * k) == pytest.approx(kept.sum())


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("temperature", [330, 368, 420])
def test_one_phase_components_that_are_absent(state, temperature):
    flash, plain = one_phase(state, "methane", "decane")[1], Antoine(["benzene", "toluene"])
    stream = flash.at(np.array([50.0, 40.0, 0, 0]), ATM, temperature=temperature)
    assert stream.enthalpy_flow == pytest.approx([plain.enthalpy(np.array([50.0, 40.0]), temperature, ATM)])


def test_a_boiling_point_beyond_the_bounds():
    config = MODEL.package()
    config["state_bounds"]["temperature"] = 150, 350, 600, units.K
    m = flowsheet(config)
    with pytest.raises(
        FlashError, match=r"no dew point for \(cumene 1\) at pressure 5e\+06 Pa.*\(150, 600\)"
    ):
        Flasher(m.fs.props)([FEED, [0, 0, 1]], 1, [ATM, 5e6])


@pytest.mark.parametrize("given", [{"temperature": 100}, {"temperature": 900}, {"enthalpy": 1e6}])
def test_a_stream_beyond_the_bounds(flash, given):
    with pytest.raises(FlashError, match=rf"{next(iter(given))} (100|900|1e\+06).*\(150, 700\)"):
        flash.at(FEED, ATM, **given)


@pytest.mark.parametrize(
    ("name", "number", "message"),
    [
        ("flow_mol", None, "flow_mol is None: fix it"),
        ("flow_mol", 0, "must be positive"),
        ("pressure", -1, "must be positive"),
        ("mole_frac_comp[benzene]", 0.5, "sum to 1.16667"),
        ("temperature", None, "temperature is None: fix it"),
        ("temperature", float("nan"), "temperature is nan: fix it"),
    ],
)
def test_reading_a_bad_state(name, number, message):
    _, block = state_block("FTPx")
    block.find_component(name).set_value(number, skip_validation=True)
    with pytest.raises(InitializationError, match=message):
        package("FTPx")[1].read(block)


def test_a_non_volatile_logs_no_error(caplog):
    m = flowsheet(OnePhase("decane").package("FTPx"))
    Flasher(m.fs.props)
    assert not [record.message for record in caplog.records if record.levelname == "ERROR"]


def test_a_package_with_one_phase():
    m = flowsheet(BTXParameterBlock(valid_phase="Liq"))
    with pytest.raises(ConfigurationError, match="one liquid and one vapour phase"):
        Flasher(m.fs.props)


def test_a_package_without_equilibrium():
    m = flowsheet({key: x for key, x in MODEL.package().items() if "equilibrium" not in key})
    with pytest.raises(ConfigurationError, match="set phases_in_equilibrium"):
        Flasher(m.fs.props)


def test_a_parameter_left_free_is_named():
    m = btx_flowsheet("NRTL")
    m.fs.props.tau["benzene", "toluene"].unfix()
    with pytest.raises(InitializationError, match=r"fix fs.props.tau\[benzene,toluene\]"):
        Flasher(m.fs.props)
