"""A name is matched for sure, matched with a warning, or refused."""

import pytest
from idaes.core.util.exceptions import ConfigurationError

from idaes_shortcut import cubic_package, ideal_package
from idaes_shortcut.properties.packages.names import identify
from idaes_shortcut.properties.packages.vocabulary import PLANT_NAMES

SURE = {
    "MethylAcetate": "79-20-9",
    "methylacetate": "79-20-9",
    "EthylFormate": "109-94-4",
    "PhenylAcetate": "122-79-2",
    "MethylEthylKetone": "78-93-3",
    "CarbonDioxide": "124-38-9",
    "ParaXylene": "106-42-3",
    "nHexane": "110-54-3",
    "1Butene": "106-98-9",
    "trans_2_butene": "624-64-6",
    "hydrogen sulphide": "7783-06-4",
    "propylene": "115-07-1",
    "isopropyl alcohol": "67-63-0",
    "n-butanol": "71-36-3",
    "propylene glycol": "57-55-6",
    "THF": "109-99-9",
    "DME": "115-10-6",
    "MEG": "107-21-1",
    "IPA": "67-63-0",
    "MEA": "141-43-5",
    "MDEA": "105-59-9",
    "PX": "106-42-3",
    "mtbe": "1634-04-4",
    "VCM": "75-01-4",
    "iC4": "75-28-5",
    "R-22": "75-45-6",
    "HCl": "7647-01-0",
    "NaCl": "7647-14-5",
    "h2s": "7783-06-4",
    "CH3OH": "67-56-1",
    "C2H5OH": "64-17-5",
    "C6H6": "71-43-2",
    "Co": "7440-48-4",
}


@pytest.mark.parametrize(("name", "cas"), SURE.items())
def test_sure_names(name, cas):
    assert (identify(name).cas, identify(name).doubt) == (cas, "")


def test_every_plant_name_stands_for_a_sure_name():
    for name, row in PLANT_NAMES.items():
        assert not identify(name).doubt, name
        assert {identify(short) for short in row.split(", ")} == {identify(name)}, name


@pytest.mark.parametrize(
    "name",
    [
        *["LPG", "naphtha", "petroleum ether", "PetroleumEther", "kerosene", "Air", "natural_gas", "benzine"],
        *["xylenes", "MixedXylenes", "hexanes", "cresols", "light naphtha", "jet fuel", "formalin", "R410A"],
    ],
)
def test_a_mixture_is_refused(name):
    with pytest.raises(ConfigurationError, match="is a mixture"):
        ideal_package(["water", name])


@pytest.mark.parametrize(
    ("name", "suggestion"),
    [
        ("xylenes", "'p-xylene'"),
        ("TEA", "'triethylamine', 'triethanolamine'"),
        ("C4H10", "'isobutane'"),
        ("c3h6o2", "'methyl acetate'"),
        ("MethylAcetaet", "'methyl acetate'"),
    ],
)
def test_a_refusal_makes_suggestions(name, suggestion):
    with pytest.raises(ConfigurationError, match=suggestion):
        identify(name)


@pytest.mark.parametrize(
    ("name", "taken_as"),
    [
        ("xylene", "o-xylene (C8H10, CAS 95-47-6)"),
        ("2-butene", "trans-2-butene (C4H8, CAS 624-64-6)"),
        ("dichloroethane", "1,2-dichloroethane (C2H4Cl2, CAS 107-06-2)"),
        ("picoline", "2-methylpyridine (C6H7N, CAS 109-06-8)"),
        ("glycol", "ethylene glycol (C2H6O2, CAS 107-21-1)"),
        ("carbon oil", "benzene (C6H6, CAS 71-43-2)"),
        ("C4", "butane (C4H10, CAS 106-97-8)"),
    ],
)
def test_a_doubtful_name_is_logged_once_by_the_package_alone(name, taken_as, caplog):
    identify(name)
    assert not caplog.records
    cubic_package(["toluene", name], kij={("toluene", name): 0.01})
    assert caplog.text.count(f"{name!r} is taken as {taken_as}") == 1
