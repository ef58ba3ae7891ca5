"""Bad input gets a message that names the cause, and leaves the model as it was."""

import pytest
from idaes.core.util.exceptions import ConfigurationError

from tests.support import assert_refused, flowsheet, fug_column


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keys": ("tolune", "cumene")}, "'tolune' is not in the property package .did you mean 'toluene'"),
        ({"keys": ("toluene", "toluene")}, "must be different"),
        ({"keys": (None, "cumene")}, "set light_key"),
        ({"gilliland": "mine"}, "choose from 'molokanov', 'liddle', 'eduljee'"),
        ({"relative_volatility": {"benzene": 2}}, "relative_volatility of toluene is None"),
        ({"k_value": 3}, "pass a function"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ConfigurationError, match=message):
        fug_column(flowsheet(), **options)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ({"light_key_recovery": 95}, "light_key_recovery 95 is outside .0, 1.*0.95, not a percentage"),
        ({"heavy_key_recovery": 1}, "heavy_key_recovery 1 is outside"),
        ({"heavy_key_recovery": -0.1}, "heavy_key_recovery -0.1 is outside"),
        ({"light_key_recovery": 0.4, "heavy_key_recovery": 0.5}, "sum to 1 or less"),
        ({"reflux_factor": 0.9}, "reflux_factor 0.9 .* raise it above 1"),
        (
            {"reflux_factor": None, "reflux_ratio": 0.05},
            r"reflux_ratio 0.05 is below the minimum, 0.\d+: raise it",
        ),
        (
            {"reflux_factor": None, "number_of_stages": 3},
            r"number_of_stages 3.00 is below the minimum, 4.\d+: raise",
        ),
        (
            {"reflux_factor": None},
            "1 specification too few.*Fixed.*light_key_recovery.*Fix 1 of.*reflux_ratio",
        ),
        ({"reflux_ratio": 2}, "1 specification too many.*reflux_ratio"),
        ({"condenser_pressure": 2e5}, "condenser_pressure 200000 is above reboiler_pressure"),
        ({"reflux_factor": float("nan")}, "give it a finite value"),
    ],
)
def test_impossible_specifications(specs, message):
    assert_refused(fug_column(flowsheet(), specs=specs), message)


def test_swapped_keys():
    assert_refused(fug_column(flowsheet(), keys=("cumene", "toluene")), "swap the keys")
