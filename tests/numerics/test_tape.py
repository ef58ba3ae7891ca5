"""The tape against Pyomo's own evaluation and differentiation."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, UnaryFunctionExpression
from pyomo.core.expr.relational_expr import NotEqualExpression

from idaes_shortcut._numerics.replicas import Replicas
from idaes_shortcut._numerics.steps import schedule
from idaes_shortcut._numerics.tape import Tape

POINTS = np.array([[0.3, 0.8, 0.55], [1.7, 0.4, 2.5]])


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.fixed = pyo.Var()
    m.fixed.fix(2.5)
    m.p = pyo.Param(initialize=3, mutable=True)
    m.named = pyo.Expression(expr=m.x * m.y + m.p)
    return m


def jacobian(tape, points):
    values, derivatives = tape.linearize(points)
    dense = np.zeros((len(values), *points.shape))
    dense[tape.pattern] = derivatives
    return dense


def check(m, expressions, mode=differentiate.Modes.reverse_numeric):
    tape = Tape(expressions, [m.x, m.y])
    values, slopes = tape(POINTS), jacobian(tape, POINTS)
    for point, (m.x.value, m.y.value) in enumerate(POINTS.T.tolist()):
        for row, expression in enumerate(expressions):
            expected = differentiate(expression, wrt_list=[m.x, m.y], mode=mode)
            assert values[row, point] == pytest.approx(pyo.value(expression), rel=1e-12)
            assert slopes[row, :, point] == pytest.approx([pyo.value(d) for d in expected], rel=1e-11)


FORMS = {
    "linear": lambda m: 2 * m.x - m.y / 4 + m.p * m.x + 7,
    "repeated": lambda m: m.x + m.x + m.x * m.x - m.y / m.y,
    "negated": lambda m: -(m.x * m.y) - (-(m.x + 1)),
    "quotients": lambda m: m.p / m.x + m.x / (m.y + m.fixed) + m.y / m.fixed,
    "powers": lambda m: m.x**m.y + 10**m.x + m.y**-1.5 + (m.x - 2) ** 3 + m.fixed**m.p,
    "named": lambda m: m.named * pyo.exp(m.named) / (1 + m.named**2),
    "folded": lambda m: pyo.log(m.fixed) * m.x + (m.p - 3) * m.y + m.y ** (m.p - 3),
    "numpy": lambda m: m.x * np.float64(1.5) + m.y ** np.int64(2),
    "units": lambda m: pyo.units.convert(m.x * pyo.units.bar, pyo.units.Pa) * m.y,
    "abs": lambda m: abs(m.x - m.y),
    "leaf": lambda m: m.y,
    "constant": lambda m: m.fixed * m.p,
}


@pytest.mark.parametrize("form", FORMS)
def test_arithmetic(m, form):
    check(m, [FORMS[form](m)])


def test_expressions_that_share_their_parts(m):
    check(m, [form(m) for form in FORMS.values()] * 2)


@pytest.mark.parametrize("name", ["exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"])
def test_functions(m, name):
    check(m, [getattr(pyo, name)(m.x * m.y / 2)])


@pytest.mark.parametrize("name", ["sinh", "cosh", "tanh", "asinh", "acosh", "atanh"])
def test_hyperbolic_functions(m, name):
    argument = m.x * m.y / 2 + int(name == "acosh")
    check(m, [getattr(pyo, name)(argument)], differentiate.Modes.sympy)


CONDITIONS = {
    "<": lambda a, b: a < b,
    "<=": lambda a, b: a <= b,
    ">": lambda a, b: a > b,
    "==": lambda a, b: a == b,
    "!=": lambda a, b: NotEqualExpression((a, b)),
    "range": lambda a, b: pyo.inequality(b, a, b + 0.1),
    "strict range": lambda a, b: pyo.inequality(b - 0.4, a, b, strict=True),
    "bare": lambda a, b: a,
    "number": lambda a, b: a - b,
    "and": lambda a, b: pyo.land(a >= b, a <= b + 0.1),
    "or": lambda a, b: pyo.lor(a == b, a >= b + 0.1),
    "xor": lambda a, b: pyo.xor(a >= b, a <= b),
    "not": lambda a, b: pyo.lnot(a >= b),
}


@pytest.mark.parametrize("inputs", ["", "p"])
@pytest.mark.parametrize("name", CONDITIONS)
def test_a_choice_follows_pyomo_on_its_boundary_too(m, name, inputs):
    m.off = pyo.Param(initialize=0, mutable=True)
    pairs = (m.x, 0.55), (m.p, 3), (m.off, 1), (m.fixed, 2)
    choices = [pyo.Expr_if(CONDITIONS[name](a, b), m.x**2, 5 * m.y) for a, b in pairs]
    tape = Tape(choices, [m.x, m.y, m.p] if inputs else [m.x, m.y])
    points = np.vstack([POINTS, [3, 3, 3]]) if inputs else POINTS
    values, slopes = tape(points), jacobian(tape, points)
    for point, (m.x.value, m.y.value) in enumerate(POINTS.T.tolist()):
        for row, choice in enumerate(choices):
            assert values[row, point] == pytest.approx(pyo.value(choice))
            expected = [2 * m.x.value, 0] if pyo.value(choice.args[0]) else [0, 5]
            assert slopes[row, :2, point] == pytest.approx(expected)


STEPPED = {
    "floor": lambda m: pyo.floor(3 * m.y) * m.x + pyo.floor(m.fixed),
    "ceil": lambda m: pyo.ceil(-3 * m.y) * m.x + pyo.ceil(m.fixed),
    "max": lambda m: MaxExpression((m.x**2, m.y - 1.7, 0.2)) + MaxExpression((m.p, m.fixed)),
    "min": lambda m: MinExpression((m.x, m.y, 0.5)) + MinExpression((m.p, m.fixed)),
    "count": lambda m: pyo.count_if(m.x >= 0.5, m.y >= 1) * m.x,
}


@pytest.mark.parametrize("form", STEPPED)
def test_steps_and_corners_against_finite_differences(m, form):
    expression = STEPPED[form](m)
    tape = Tape([expression], [m.x, m.y])

    def at(point):
        m.x.value, m.y.value = point.tolist()
        return pyo.value(expression)

    for point, found, slopes in zip(POINTS.T, tape(POINTS)[0], jacobian(tape, POINTS)[0].T, strict=True):
        assert found == pytest.approx(at(point))
        assert slopes == pytest.approx([(at(point + h) - at(point - h)) / 2e-6 for h in 1e-6 * np.eye(2)])


def test_a_variable_power_at_zero_and_below(m):
    tape = Tape([m.x**m.y], [m.x, m.y])
    points = np.array([[0.0, 0, 0, 3, -2], [2, 1, 0, 0, 3]])
    by_base, by_exponent = jacobian(tape, points)[0]
    assert tape(points)[0].tolist() == [0, 0, 1, 1, -8]
    assert by_base.tolist() == [0, 1, 0, 0, 12]
    assert by_exponent[[0, 1, 3]] == pytest.approx([0, 0, math.log(3)])


def test_a_fixed_base_of_zero(m):
    m.fixed.fix(0)
    values, slopes = Tape([m.fixed**m.y]).linearize(np.array([[2.0]]))
    assert (values.item(), slopes.item()) == (0, 0)


def test_a_constant_in_the_branch_not_taken_may_be_undefined(m):
    m.fixed.fix(0)
    tape = Tape([pyo.Expr_if(m.x >= 0, m.x, m.x / m.fixed + pyo.log(m.fixed))])
    np.testing.assert_array_equal(tape(np.array([[4.0, -2.0]])), [[4, np.nan]])


def test_the_branch_not_taken_may_be_undefined(m):
    tape = Tape([pyo.Expr_if(m.x >= 0, pyo.sqrt(m.x), -3 * m.x)])
    values, slopes = tape.linearize(np.array([[4.0, -2.0]]))
    assert values.tolist() == [[2, 6]]
    assert slopes.tolist() == [[0.25, -3]]


def test_a_choice_on_an_undefined_condition_is_undefined(m):
    values = Tape([pyo.Expr_if(pyo.log(m.x) >= 0, 1, 2)])(np.array([[-1.0, 0.5, 2.0]]))
    np.testing.assert_array_equal(values, [[np.nan, 2, 1]])


def test_an_external_function(m):
    def fgh(arguments, fgh, fixed):
        x, name, y = arguments
        return len(name) * x * y**2, [len(name) * y**2, 0, 2 * len(name) * x * y], None

    m.f = pyo.ExternalFunction(fgh=fgh)
    tape = Tape([m.f(m.x, "abc", 2 * m.y)], [m.x, m.y])
    x, y = POINTS
    assert tape(POINTS)[0] == pytest.approx(12 * x * y**2)
    assert jacobian(tape, POINTS)[0] == pytest.approx(np.array([12 * y**2, 24 * x * y]))


@pytest.mark.filterwarnings("error")
def test_a_point_outside_the_domain_spoils_no_other(m):
    values, _ = Tape([pyo.log(m.x)]).linearize(np.array([[-1.0, np.e]]))
    np.testing.assert_allclose(values, [[np.nan, 1]])


def test_inputs_come_first_and_vary_even_if_fixed(m):
    tape = Tape([m.x * m.fixed * m.p], [m.p, m.fixed, m.p])
    assert [v.name for v in tape.variables] == ["p", "fixed", "x"]
    assert m.y not in tape
    np.testing.assert_array_equal(tape.read(), [[3], [2.5], [np.nan]])
    assert tape(np.array([[2.0], [5.0], [7.0]])) == 70


def test_what_cannot_be_evaluated_is_named(m):
    with pytest.raises(NotImplementedError, match="erf"):
        Tape([UnaryFunctionExpression((m.x,), "erf", math.erf)])
    m.y.fix()
    with pytest.raises(ValueError, match="y is fixed but has no value"):
        Tape([m.x + m.y])


def test_replicas_give_the_values_and_slopes_of_their_own_expressions():
    m = pyo.ConcreteModel()
    m.scale = pyo.Param(initialize=2, mutable=True)
    m.stage = pyo.Block(range(3))
    for i, b in m.stage.items():
        b.x, b.y = pyo.Var(initialize=1 + i), pyo.Var(initialize=0.3 * i)
        b.k = pyo.Expression(expr=m.scale * pyo.exp(b.y) / b.x)
        b.h = pyo.Expression(expr=b.k * b.y**2)
    m.stage[1].x.fix()
    outputs = [m.stage[0].k * m.stage[1].h, m.stage[2].h - m.stage[1].k]
    free = [v for v in m.component_data_objects(pyo.Var) if not v.fixed]
    plain, shared = Tape(outputs, free), Tape(outputs, free, Replicas(list(m.stage.values())))
    assert len(shared.graph.nodes) < len(plain.graph.nodes)
    points = plain.read() + np.array([0.1, 0.2])
    for wanted, found in zip(plain.linearize(points), shared.linearize(points), strict=True):
        assert found == pytest.approx(wanted)
    assert shared.graph.has_same_values()
    m.scale = 3
    assert not shared.graph.has_same_values()


def test_like_chains_share_their_steps_however_late_each_starts(m):
    def chain(x):
        return pyo.atan(pyo.sqrt(pyo.exp(x)))

    tape = Tape([chain(m.x), chain(pyo.cos(m.y)), 0 * pyo.log(m.x) + m.y], [m.x, m.y])
    assert [operation for operation, _ in schedule(tape.graph)] == ["variable", "cos", "exp", "sqrt", "atan"]
    wanted = [math.atan(math.exp(-1)), math.atan(math.exp(0.5)), 0]
    assert tape(np.array([[-2.0], [0.0]]))[:, 0] == pytest.approx(wanted)
