import re

import pytest
from numpy import inf, nan

from idaes_shortcut import methods

from .reference import WANKAT

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("function", [methods.underwood_minimum_reflux, methods.fug])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"light_key": 2, "heavy_key": 1}, "light_key 2 has alpha 0.21, below the 1 of heavy_key 1: swap"),
        ({"light_key": 2}, "light_key and heavy_key are both 2"),
        ({"heavy_key": 3}, "heavy_key 3 is out of range for 3 components: give 0 to 2"),
        ({"light_key": -1}, "light_key -1 is out of range"),
        ({"light_key": "toluene"}, "light_key 'toluene' is not an index"),
        ({"light_key": 1.0}, "light_key 1.0 is not an index"),
        ({"alpha": [2, 1, 1]}, "both have alpha 1"),
        ({"alpha": [0, 2, 1]}, "alpha 0 is not above 0"),
        ({"alpha": [nan, 2, 1]}, "alpha nan is not finite"),
        ({"alpha": [inf, 2, 1]}, "alpha inf is not finite"),
        ({"alpha": [1e60, 2, 1]}, "alpha 1e+60 is beyond the limit of ±1e+50"),
        ({"alpha": [1e-60, 2, 1]}, "alpha 1e-60 is below the limit of 1e-50"),
        ({"alpha": [2, 1]}, "feed has 3 and alpha has 2"),
        ({"feed": 1, "alpha": 2}, "at least 2 components"),
        ({"feed": []}, "feed is empty"),
        ({"feed": [[1, 2, 3], [1]]}, "rectangular array"),
        ({"feed": [-1, 30, 30]}, "feed has a negative flow, -1"),
        ({"feed": [nan, 30, 30]}, "feed nan is not finite"),
        ({"feed": [inf, 30, 30]}, "feed inf is not finite"),
        ({"feed": [40, 0, 30]}, "light_key 1 has no flow"),
        ({"feed": [40, 30, 0]}, "heavy_key 2 has no flow"),
        ({"light_key_recovery": 95}, "light_key_recovery 95 is outside (0, 1) and looks like a percentage"),
        ({"heavy_key_recovery": 1}, "heavy_key_recovery 1 is outside (0, 1): give a fraction"),
        ({"heavy_key_recovery": 0}, "heavy_key_recovery 0 is outside (0, 1): give a fraction"),
        ({"heavy_key_recovery": nan}, "heavy_key_recovery nan is not finite"),
        ({"heavy_key_recovery": 0.02}, "0.95 and heavy_key_recovery 0.02 sum to 1 or less"),
        ({"q": inf}, "q inf is not finite"),
        ({"q": None}, "q is None"),
        ({"q": 1j}, "give a real number"),
        ({"q": [0, 1], "light_key_recovery": [0.9] * 3}, "light_key_recovery (3,), q (2,)"),
        ({"nonkey_distribution": "B"}, "nonkey_distribution 'B' is unknown: choose from 'total_reflux'"),
    ],
)
def test_bad_column(function, change, message):
    reflux = {"reflux_factor": 1.3} if function is methods.fug else {}
    with pytest.raises(ValueError, match=re.escape(message)):
        function(**WANKAT | change | reflux)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "got none"),
        ({"reflux_ratio": 1, "reflux_factor": 2}, "got reflux_factor and reflux_ratio"),
        (
            {"reflux_ratio": 0.6},
            "reflux_ratio 0.6 is below the minimum, 0.6661: raise it, or fix reflux_factor",
        ),
        ({"reflux_ratio": inf}, "reflux_ratio inf is not finite"),
        ({"reflux_factor": 1}, "reflux_factor 1 is not above 1"),
        ({"reflux_factor": 1 + 1e-12}, "is too close to the minimum, 0.666149927"),
        ({"reflux_ratio": 0.6661}, "reflux_ratio 0.6661 is below the minimum, 0.66614993:"),
        ({"reflux_factor": nan}, "reflux_factor nan is not finite"),
        ({"number_of_stages": 4}, "number_of_stages 4 is below the minimum, 4.38"),
        ({"number_of_stages": nan}, "number_of_stages nan is not finite"),
        ({"number_of_stages": 21, "gilliland": "eduljee"}, "beyond the eduljee fit, which ends at 20.52"),
        ({"number_of_stages": 1e9, "gilliland": "liddle"}, "beyond the liddle fit"),
        ({"reflux_ratio": 1, "gilliland": "chart"}, "gilliland 'chart' is unknown"),
        ({"reflux_ratio": 1, "feed_location": "middle"}, "feed_location 'middle' is unknown"),
        ({"reflux_ratio": 1, "on_infeasible": "skip"}, "on_infeasible 'skip' is unknown"),
        (
            {"number_of_stages": 1, "q": 9, "light_key_recovery": 0.6, "heavy_key_recovery": 0.5},
            "needs no vapour",
        ),
    ],
)
def test_bad_design(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        methods.fug(**WANKAT | change)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (methods.fenske_minimum_stages, ([2, 0.5], 0.9, 0.9), "design 1: alpha 0.5 is not above 1"),
        (methods.fenske_minimum_stages, (2, 90, 0.9), "percentage"),
        (methods.fenske_rectifying_fraction, (0.5, 0.5), "sum to 1 or less"),
        (methods.hengstebeck_distribution, ([1, 2], 0, 1, 0.9, 0.9), "swap the keys"),
        (methods.underwood_roots, ([0, 1], [2, 1], 0, 1), "no flow"),
        (methods.kirkbride_ratio, (0.3, 0.3, 0, 0.1, 0.5), "bottoms_light 0 is outside (0, 1)"),
        (methods.winn_minimum_stages, (1, 0.5, 2, 0.5, 0.9, 0.9, 0.5), "use fenske_minimum_stages"),
        (methods.winn_minimum_stages, (0.4, 0.5, 2, 1, 0.9, 0.9, 0.5), "swap the keys"),
        (methods.winn_minimum_stages, (1, -1, 2, 1, 0.9, 0.9, 0.5), "k_heavy_top -1 is not above 0"),
        (methods.winn_minimum_stages, (1, 0.5, 8, 1, 0.6, 0.6, 0.01), "not a finite number above 0"),
        (methods.kirkbride_ratio, (0.7, 0.6, 0.1, 0.1, 0.5), "0.7 and feed_heavy 0.6 sum to more than 1"),
        (methods.kremser_stages, (1, 0.5), "reduction 0.5 is below 1"),
        (methods.edmister_section, (1e200, 1e200, 3, 1), "overflow with near 1e+200, far 1e+200, trays 3"),
        (methods.edmister_section, (2, 2, -1, 1), "trays -1 is negative"),
        (methods.edmister, ([1, 1], [2, 1], 1, 1, 2, 0.5), "leaves no tray for the feed: give 2 or more"),
        (methods.edmister, ([1, 1], [2, 1], 5001, 9, 2, 0.5), "5001 is above the limit of 5000"),
        (methods.edmister, ([0, 0], [2, 1], 8, 4, 2, 0.5), "feed 0 is not above 0"),
        (methods.minimum_vapor_diagram, ([1, 1, 0], [2, 2, 1]), "nothing to separate"),
        (methods.gilliland_stages, (5, -1, 2), "minimum_reflux_ratio -1 is not above -1"),
        (methods.gilliland_ordinate, (1.5,), "x 1.5 is outside [0, 1]"),
        (methods.gilliland_ordinate, (0.5, "chart"), "fit 'chart' is unknown"),
        (methods.gilliland_stages, (-1, 1, 2), "minimum_stages -1 is not above 0"),
        (methods.gilliland_stages, (5, 1, 1), "too close to the minimum"),
        (methods.gilliland_reflux, (5, 1, 5), "too close to the minimum"),
    ],
)
def test_bad_input_to_one_method(function, arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        function(*arguments)
