"""The feasible-path search, on problems whose optima are known."""

import pytest
from pyomo.environ import ConcreteModel, Constraint, Var, log

from idaes_shortcut._numerics.descent import descend


def constraints(m):
    return list(m.component_data_objects(Constraint))


def test_hock_and_schittkowskis_problem_71():
    m = ConcreteModel()
    m.x = x = Var(range(4), bounds=(1, 5), initialize=dict(enumerate([2, 4, 4, 2])))
    m.product = Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.squares = Constraint(expr=sum(v**2 for v in x.values()) == 40)
    limits = descend(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], constraints(m), [x[0]], [])
    assert [(item.name, limit) for item, limit in limits[:2]] == [("x[0]", 1), ("product", 25)]
    assert len(limits) == 3  # every degree of freedom, as the point is stationary
    assert [v.value for v in x.values()] == pytest.approx([1, 4.743, 3.82115, 1.37941], abs=1e-3)


def test_a_step_out_of_the_equations_domain_is_taken_back():
    m = ConcreteModel()
    m.x, m.y = Var(initialize=5), Var(initialize=0)
    m.equation = Constraint(expr=m.y == log(m.x - 4))
    assert descend(50 * m.x - m.y, constraints(m), [m.x], []) is not None
    assert m.x.value == pytest.approx(4.02, abs=1e-4)


def test_equations_with_no_solution_leave_the_values_alone():
    m = ConcreteModel()
    m.x, m.y = Var(initialize=2), Var(initialize=1)
    m.equation = Constraint(expr=m.y**2 == -m.x)
    assert descend(m.x**2, constraints(m), [m.x], []) is None
    assert (m.x.value, m.y.value) == (2, 1)
