"""The words and figures of documents, in Russian or English."""

from functools import cache
from pathlib import Path
from typing import Literal

import yaml

Language = Literal["en", "ru"]


class Wording:
    def __init__(self, language: Language) -> None:
        self.language = language

    def __call__(self, key: str, **values: object) -> str:
        filled = {k: self.number(v) if isinstance(v, float) else v for k, v in values.items()}
        return _phrases()[key][self.language].format(**filled)

    def number(self, value: float, decimals: int | None = None, *, signed: bool = False) -> str:
        """Without `decimals`, as the figure was written.

        >>> Wording("ru").number(-0.00005), Wording("en").number(-0.001, 2, signed=True)
        ('−0,00005', '0.00')
        """
        if decimals is None:
            text = f"{abs(value):.9f}".rstrip("0").rstrip(".")
        else:
            text = f"{abs(value):.{decimals}f}"
        sign = "" if not float(text) else "−" if value < 0 else "+" if signed else ""
        return sign + (text.replace(".", ",") if self.language == "ru" else text)


def decimals_apart(value: float, limit: float, least: int) -> int:
    """Enough decimals that a value beyond its limit does not print as equal to it.

    >>> decimals_apart(1.003, 1, 2), decimals_apart(0.999, 1, 2)
    (3, 2)
    """
    if value <= limit:
        return least
    return next((n for n in range(least, 8) if round(value, n) > round(limit, n)), least)


@cache
def _phrases() -> dict[str, dict[Language, str]]:
    phrases: dict[str, dict[Language, str]] = yaml.safe_load(
        Path(__file__).with_name("wording.yaml").read_bytes()
    )
    return phrases
