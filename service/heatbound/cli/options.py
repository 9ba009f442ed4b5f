"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

_START_HELP, _END_HELP = "A date, or a time with its offset.", "Exclusive."

Start = Annotated[str, Option(help=_START_HELP)]
End = Annotated[str, Option(help=_END_HELP)]
OptionalStart = Annotated[str | None, Option(help=_START_HELP)]
OptionalEnd = Annotated[str | None, Option(help=_END_HELP)]
Reason = Annotated[str, Option(help="Kept for the audit.")]
Unit = Annotated[Literal["GJ", "Gcal", "MWh", "kWh"], Option(case_sensitive=False)]
Output = Annotated[Path | None, Option("--output", "-o", help="A file to write.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
