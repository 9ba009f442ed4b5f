import ast
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest

import heatbound
import heatbound_collectors
from heatbound.web.wording import PLACEHOLDER, RELAYED, wording
from tests.web import catalogues
from tests.web.catalogues import AREAS, WEB, forms


@cache
def source_strings():
    folders = [Path(package.__file__).parent for package in (heatbound, heatbound_collectors)]
    trees = [ast.parse(path.read_bytes()) for folder in folders for path in folder.rglob("*.py")]
    constants = (n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    return "\0".join(value for value in constants if isinstance(value, str))


@pytest.mark.parametrize("area", AREAS)
def test_every_message_is_translated_and_none_is_stale(area):
    entries = catalogues.entries(area)
    own = {key for key in entries if key[0] != RELAYED}
    advice = f"run python -m tests.web.catalogues {area}"
    assert set(catalogues.needed(area)) - own == set(), advice
    assert own - set(catalogues.used(area)) == set(), advice
    for (_, message), entry in entries.items():
        names = set(PLACEHOLDER.findall(forms(message)[-1]))
        assert len(forms(entry.string)) == (1 if isinstance(message, str) else 3), message
        for form in forms(entry.string):
            assert form and not entry.fuzzy, message
            assert set(PLACEHOLDER.findall(form)) == names, message


@pytest.mark.parametrize("area", AREAS)
def test_a_relayed_sentence_is_still_written_somewhere(area):
    for context, message in catalogues.entries(area):
        if context == RELAYED:
            # Its source may fill in some of the words, so only half of their pairs must be found.
            pieces = [piece.split() for piece in PLACEHOLDER.split(message)[::2]]
            pairs = [" ".join(pair).strip(".,;:") for words in pieces for pair in pairwise(words)]
            assert sum(pair in source_strings() for pair in pairs) >= len(pairs) / 2, message


def test_every_catalogue_belongs_to_an_area():
    assert {path.stem for path in WEB.glob("locale/ru/*.po")} <= set(AREAS)


def test_russian_has_three_plurals():
    russian = wording("ru", "account")
    one, many = "At least {count} character.", "At least {count} characters."
    assert [russian.ngettext(one, many, count) for count in (21, 3, 1011)] == [
        "Не меньше 21 символа.",
        "Не меньше 3 символов.",
        "Не меньше 1\u00a0011 символов.",
    ]


def test_a_lower_layers_sentence_is_translated_or_left_whole():
    russian = wording("ru", "shell")
    assert russian.relay("there is no station 'a{b}'\nE-17") == "узла учёта 'a{b}' нет\nE-17"
