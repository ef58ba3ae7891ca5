"""ChemSep's binary parameters for a cubic equation, and the warning of those left at zero."""

import pytest
from idaes.core.util.exceptions import ConfigurationError

from idaes_shortcut import cubic_package


def kij_of(*arguments, **options):
    return cubic_package(*arguments, **options)["phases"]["Liq"]["equation_of_state_options"]["kij"]


def test_the_table_is_used_only_when_asked_for(caplog):
    assert kij_of(["CO2", "ethane"], kij="ChemSep") == {("CO2", "ethane"): pytest.approx(0.13, abs=0.005)}
    assert not caplog.records
    assert kij_of(["CO2", "ethane"]) == {}
    assert "left at zero for CO2 with ethane (ChemSep has 0.13)" in caplog.text


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["methane", "ethane", "decane"], {}),
        (["nitrogen", "methane"], {}),
        (["CO2", "ethane"], {"kij": {("CO2", "ethane"): 0}}),
        (["CO2", "decane"], {"noncondensables": ["CO2"]}),
    ],
)
def test_pairs_that_do_not_matter_are_quiet(names, options, caplog):
    cubic_package(names, **options)
    assert not caplog.records


def test_a_gap_in_the_table_and_its_use_with_srk_are_named(caplog):
    cubic_package(["CO2", "ethane", "cumene"], "SRK", "ChemSep")
    assert "CO2 with cumene (ChemSep has none)" in caplog.text
    assert "only approximate for SRK" in caplog.text


def test_another_table_is_refused():
    with pytest.raises(ConfigurationError, match='or "ChemSep"'):
        cubic_package(["CO2", "ethane"], kij="Aspen")
