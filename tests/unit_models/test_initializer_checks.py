"""The initializers keep to IDAES's precheck, postcheck and constraint_tolerance."""

import pytest
from idaes.core.initialization import InitializationStatus
from idaes.core.util.exceptions import InitializationError

from idaes_shortcut import ShortcutColumnInitializer, TrayColumnInitializer
from tests.support import everything, flowsheet, fug_column, tray_column

BOTH = pytest.mark.parametrize(
    ("kind", "make"),
    [
        (ShortcutColumnInitializer, lambda: fug_column(flowsheet())),
        (TrayColumnInitializer, lambda: tray_column(flowsheet(["benzene", "toluene"]), (50, 50), 365, 4, 2)),
    ],
    ids=["shortcut", "trays"],
)


@BOTH
def test_a_subclass_is_asked_before_and_after(kind, make):
    calls = []

    class Strict(kind):
        """Refuses every result."""

        def precheck(self, model):
            calls.append("precheck")
            super().precheck(model)

        def postcheck(self, model, results_obj=None, exclude_unused_vars=False):
            calls.append(super().postcheck(model, results_obj, exclude_unused_vars))
            raise InitializationError("not good enough")

    column, initializer = make(), Strict()
    before = everything(column.model())
    with pytest.raises(InitializationError, match="not good enough"):
        initializer.initialize(column)
    assert calls == ["precheck", InitializationStatus.Ok]
    assert initializer.summary[column]["status"] == InitializationStatus.Failed
    assert everything(column.model()) == before


@BOTH
def test_a_tolerance_beyond_reach_fails(kind, make):
    column, initializer = make(), kind(constraint_tolerance=1e-30)
    with pytest.raises(InitializationError, match="above constraint_tolerance 1e-30"):
        initializer.initialize(column)
    assert initializer.summary[column]["unconverged_constraints"]


def test_large_duties_pass_but_a_real_error_in_one_does_not():
    column, initializer = fug_column(flowsheet(), (4e7, 3e7, 3e7)), ShortcutColumnInitializer()
    assert initializer.initialize(column) == InitializationStatus.Ok
    column.reboiler_duty[0].value *= 1 + 1e-6
    with pytest.raises(InitializationError, match="enthalpy_balance"):
        initializer.postcheck(column)


def test_degrees_of_freedom_are_in_the_summary():
    column, initializer = fug_column(flowsheet(), specs={"reflux_factor": None}), ShortcutColumnInitializer()
    for step in (initializer.precheck, initializer.initialize):
        with pytest.raises(InitializationError, match="1 specification too few"):
            step(column)
    assert initializer.summary[column] == {"status": InitializationStatus.DoF, "DoF": 1}
