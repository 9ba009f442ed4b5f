"""The pages' languages. Each area has a gettext catalogue in `locale/`, read once."""

import gettext
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from babel.messages.pofile import read_po
from markupsafe import Markup

from heatbound.site.alerting import Language

LANGUAGES: dict[Language, str] = {"en": "English", "ru": "Русский"}
LOCALE_FOLDER = Path(__file__).parent / "locale"
# The context of an entry that matches a sentence written below the dashboard, such as an error's.
RELAYED = "relayed"
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_RELAYED_CHARACTERS_MAX = 1000  # a pattern with several placeholders backtracks

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"

_Key = tuple[str | None, str]


def N_(message: str) -> str:  # noqa: N802
    """Marks a message that is translated later, by `_(variable)`."""
    return message


@dataclass(frozen=True)
class Wording:
    """Messages take `{name}` placeholders. The result is text, unless an argument is markup."""

    language: Language
    _messages: dict[_Key, tuple[str, ...]]
    _plural: Callable[[int], int]
    _patterns: list[tuple[re.Pattern[str], str]]

    def gettext(self, message: str, /, **values: object) -> str:
        return self.pgettext(None, message, **values)

    def pgettext(self, context: str | None, message: str, /, **values: object) -> str:
        return _filled(self._messages.get((context, message), (message,))[0], values)

    def ngettext(self, singular: str, plural: str, count: int, /, **values: object) -> str:
        """`{count}` is the number, in the language's digit groups."""
        forms = self._messages.get((None, singular), ())
        message = forms[self._plural(count)] if len(forms) > 1 else (singular, plural)[count != 1]
        grouped = f"{count:,}".replace(",", "," if self.language == "en" else "\u00a0")
        return _filled(message, {"count": grouped, **values})

    def relay(self, text: str) -> str:
        """English from a lower layer, line by line. What no entry matches stays as it is.

        A placeholder named `…_phrase` is relayed in turn, and a `…_number` gets a decimal comma.
        """
        return "\n".join(map(self._relayed, text.split("\n")))

    def _relayed(self, line: str) -> str:
        if len(line) <= _RELAYED_CHARACTERS_MAX:
            for pattern, translation in self._patterns:
                if found := pattern.fullmatch(line):
                    parts = found.groupdict().items()
                    return translation.format_map({name: self._part(name, p) for name, p in parts})
        return line

    def _part(self, name: str, text: str) -> str:
        if name.endswith("_phrase"):
            return self._relayed(text)
        return text.replace(".", ",") if name.endswith("_number") else text


def _filled(message: str, values: dict[str, object]) -> str:
    if any(isinstance(value, Markup) for value in values.values()):
        return Markup.escape(message).format(**values)
    return message.format_map(values) if values else message


@cache
def wording(language: Language, area: str) -> Wording:
    """Where areas translate a message differently, the given area's translation wins."""
    paths = sorted(
        (LOCALE_FOLDER / language).glob("*.po"),
        key=lambda path: (path.stem == area, path.stem == "shell", path.stem),
    )
    messages: dict[_Key, tuple[str, ...]] = {}
    rule = "n != 1"
    for path in paths:
        own, rule = _read(path)
        messages |= own
    relayed = sorted(
        (message for context, message in messages if context == RELAYED), key=len, reverse=True
    )
    patterns = [(_pattern(message), messages[RELAYED, message][0]) for message in relayed]
    return Wording(language, messages, gettext.c2py(rule), patterns)


@cache
def _read(path: Path) -> tuple[dict[_Key, tuple[str, ...]], str]:
    with path.open("rb") as file:
        catalogue = read_po(file, locale=path.parent.name)
    messages = {}
    for entry in catalogue:
        message = entry.id if isinstance(entry.id, str) else entry.id[0]
        forms = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string or ())
        if message and forms and all(forms):
            messages[entry.context, message] = forms
    return messages, catalogue.plural_expr


@cache
def _pattern(message: str) -> re.Pattern[str]:
    parts = PLACEHOLDER.split(message)
    return re.compile("".join(_group(p) if i % 2 else re.escape(p) for i, p in enumerate(parts)))


def _group(name: str) -> str:
    return f"(?P<{name}>{_NUMBER if name.endswith('_number') else '.*?'})"


def preferred_language(accept_language: str) -> Language:
    """Browsers list languages in the order of preference.

    >>> preferred_language("kk-KZ, ru-RU;q=0.9, en;q=0.8"), preferred_language("de")
    ('ru', 'en')
    """
    for tag in re.findall(r"(?:^|,)\s*([a-z]+)", accept_language.lower()):
        for language in LANGUAGES:
            if tag == language:
                return language
    return "en"
