"""Finds the compound that a name stands for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from chemicals import identifiers
from idaes.core.util.exceptions import ConfigurationError

__all__ = ["Identity", "identify", "identify_all"]


@dataclass(frozen=True)
class Identity:
    """A compound, whatever it was called."""

    cas: str
    name: str = field(compare=False)
    formula: str = field(compare=False)


def identify_all(names: Iterable[str], argument: str) -> dict[str, Identity]:
    """Identify each of ``names``, which the user passed as ``argument``."""
    if isinstance(names, str):
        raise ConfigurationError(f"{argument} is the string {names!r}: pass a list, such as [{names!r}].")
    if not isinstance(names, Iterable):
        raise ConfigurationError(f"{argument} is {names!r}: pass a list of component names.")
    seen: dict[Identity, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise ConfigurationError(f"{argument} holds {name!r}: each entry must be a name or a CAS number.")
        identity = identify(name)
        if identity in seen:
            raise ConfigurationError(
                f"{argument} holds the same compound twice: {seen[identity]!r} and {name!r} are both "
                f"{identity.name} (CAS {identity.cas}). Remove one."
            )
        seen[identity] = name
    return {name: identity for identity, name in seen.items()}


@cache
def identify(name: str) -> Identity:
    """Identify a name, synonym, CAS number or unambiguous formula."""
    text = name.strip()
    entry = _by_formula(text) or _by_name(text.lower())
    if entry:
        return Identity(entry.CASs, entry.common_name, entry.formula)
    if identity := _among_rare_compounds(text.lower()):
        return identity
    nearest = _nearest_names(text.lower())
    hint = f"Did you mean {' or '.join(map(repr, nearest))}?" if nearest else "Try its CAS number."
    raise ConfigurationError(f"Component {name!r} is not in the tables of the chemicals package. {hint}")


def _common_compounds() -> Any:
    return identifiers.pubchem_db


def _by_formula(text: str) -> Any:
    if text not in _common_compounds().formula_index:
        return None
    isomers = [entry for entry in _common_compounds().CAS_index.values() if entry.formula == text]
    if len({entry.smiles for entry in isomers}) > 1 and "C" in text:
        examples = ", ".join(repr(entry.common_name) for entry in isomers[:4])
        raise ConfigurationError(
            f"Component {text!r} is the formula of several compounds: name one ({examples})."
        )
    return _common_compounds().formula_index[text]


def _by_name(text: str) -> Any:
    common = _common_compounds()
    cas = text.replace("_", "-")
    if identifiers.check_CAS(cas) and (entry := common.search_CAS(cas, autoload=False)):
        return entry
    if text in common.name_index:
        return common.name_index[text]
    match = _pattern(text).search("\t" + "\t".join(common.name_index) + "\t")
    return common.name_index[match[1]] if match else None


def _pattern(text: str) -> re.Pattern[str]:
    """Match a tab-separated name however it is punctuated, but keep "1,2" apart from "12"."""
    words = map(re.escape, re.split(r"[-_,\s]+", text))
    body = re.sub(r"(?<=\d)\t(?=\d)", "[-, ]", "\t".join(words)).replace("\t", "[-, ]?")
    return re.compile(f"\t({body})[\t\n]")


def _among_rare_compounds(text: str) -> Identity | None:
    # Scanning this 40 MB file is many times quicker than letting chemicals index it.
    pattern = _pattern(text)
    with Path(_common_compounds().main_db).open(encoding="utf-8") as lines:
        for line in lines:
            if pattern.search(line.lower()):
                _, cas, formula, _, _, _, _, *names = line.rstrip("\n").split("\t")
                if pattern.search("\t".join(["", cas, *names, ""]).lower()):
                    return Identity(cas, names[1], formula)
    return None


def _nearest_names(text: str) -> list[str]:
    index = _common_compounds().name_index
    candidates = [name for name in index if abs(len(name) - len(text)) <= 3 and name.islower()]
    nearest: dict[int, str] = {}
    for name in get_close_matches(text.replace("_", "-"), candidates, n=20, cutoff=0.75):
        entry = index[name]
        # Synonyms include other languages and misspellings, so prefer the usual name.
        usual = get_close_matches(text, [entry.common_name.lower()], cutoff=0.75)
        nearest.setdefault(entry.CAS, usual[0] if usual else name)
    return list(nearest.values())[:3]
