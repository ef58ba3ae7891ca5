"""Every public name describes what it takes, and every function what it returns and where it is from."""

import inspect
import re

import pytest

from idaes_shortcut import methods


@pytest.mark.parametrize("name", methods.__all__)
def test_each_parameter_is_described(name):
    public = getattr(methods, name)
    text = inspect.getdoc(public)
    arguments = text.partition("\nArgs:\n")[2].partition("\n\n")[0]
    described = re.findall(r"^    \**(\w+): \S", arguments, re.MULTILINE)
    assert sorted(described) == sorted(inspect.signature(public).parameters)
    if inspect.isfunction(public):
        assert "\nReturns:\n" in text
        assert "\nReferences:\n" in text
