"""A statement's wording, in English and Russian."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Literal

import yaml

Language = Literal["en", "ru"]


@cache
def words(section: str, language: str) -> dict[str, str]:
    return {key: pair[language] for key, pair in _sections()[section].items()}


@cache
def _sections() -> dict[str, dict[str, dict[str, str]]]:
    return dict(yaml.safe_load(files(__package__).joinpath("words.yaml").read_bytes()))


def sentence(code: str, figures: Mapping[str, float | str], language: str) -> str:
    """
    >>> sentence("unsubstituted", {"hours": 1.5}, "ru")
    'Нет данных за 1,5 ч, и это время не досчитано: ведомость неполная.'
    """
    shown = {
        name: figure if isinstance(figure, str) else number(figure, None, language)
        for name, figure in figures.items()
    }
    return words("remarks", language)[code].format_map(shown)


def number(figure: float | Decimal | None, decimals: int | None, language: str) -> str:
    """With no `decimals`, up to three, or six for a fraction.

    >>> number(-12345.678, 2, "en"), number(0.25, None, "ru"), number(None, 1, "en")
    ('−12,345.68', '0,25', '—')
    """
    if figure is None:
        return "—"
    most = 3 if abs(float(figure)) >= 1 else 6
    text = f"{figure:z,.{most if decimals is None else decimals}f}".replace("-", "−")
    if decimals is None:
        text = text.rstrip("0").removesuffix(".")
    return text.replace(",", "\u00a0").replace(".", ",") if language == "ru" else text
