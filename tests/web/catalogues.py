"""Brings an area's catalogue up to date with its pages: `python -m tests.web.catalogues AREA`."""

import io
import sys
from functools import cache
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from heatbound import web
from heatbound.web.wording import LOCALE_FOLDER, RELAYED

WEB = Path(web.__file__).parent
AREAS = ["shell", *sorted(path.parent.name for path in WEB.glob("pages/*/__init__.py"))]
_KEYWORDS = {"_": (1,), "N_": (1,), "ngettext": (1, 2), "pgettext": ((1, "c"), 2)}
_METHODS = {".py": "python", ".html": "jinja2.ext:babel_extract"}


def used(area):
    """The (context, message) pairs of an area. A message with a plural is a pair itself."""
    if area == "shell":
        paths = [*WEB.glob("*.py"), *WEB.glob("templates/*.html")]
    else:
        paths = [*WEB.glob(f"pages/{area}/**/*.py"), *WEB.glob(f"templates/{area}/**/*.html")]
    found = {
        (context, message): None
        for path in sorted(paths)
        for _, message, _, context in extract_from_file(
            _METHODS[path.suffix], path, _KEYWORDS, options={"silent": "false"}
        )
    }
    return list(found)


@cache
def needed(area):
    shared = () if area == "shell" else set(needed("shell"))
    return [key for key in used(area) if key not in shared]


def path_of(area):
    return LOCALE_FOLDER / "ru" / f"{area}.po"


def entries(area):
    if not path_of(area).exists():
        return {}
    with path_of(area).open("rb") as file:
        return {(entry.context, entry.id): entry for entry in read_po(file, "ru") if entry.id}


def update(area, translations=None):
    """Gives the messages that are still untranslated."""
    known = {key: entry.string for key, entry in entries(area).items()} | (translations or {})
    own = set(needed(area))
    keys = [key for key in used(area) if key in own or key in known]
    catalogue = Catalog("ru")
    for context, message in [*keys, *(key for key in known if key[0] == RELAYED)]:
        blank = "" if isinstance(message, str) else ("", "", "")
        catalogue.add(message, known.get((context, message), blank), context=context).flags.clear()
    body = io.BytesIO()
    write_po(body, catalogue, width=100, omit_header=True)
    header = (
        'msgid ""\nmsgstr ""\n"Language: ru\\n"\n"Content-Type: text/plain; charset=utf-8\\n"\n'
        f'"Plural-Forms: {catalogue.plural_forms}\\n"\n\n'
    )
    path_of(area).write_bytes(header.encode() + body.getvalue().rstrip() + b"\n")
    return [key for key, entry in entries(area).items() if not all(forms(entry.string))]


def forms(text):
    return [text] if isinstance(text, str) else list(text)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        for context, message in update(name):
            print(f"{path_of(name).name}: untranslated: {message!r}", context or "")
