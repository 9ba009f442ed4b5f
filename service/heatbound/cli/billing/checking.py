"""`heatbound audit` and `heatbound statement compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from heatbound import __version__
from heatbound.cli.billing.statements import Id
from heatbound.cli.installation import opened
from heatbound.cli.options import AsJson
from heatbound.cli.output import decimals_for, say, warn
from heatbound.errors import InputError

_EXIT_CODES = {"altered": 1, "other_version": 3}
_FINDINGS_SHOWN = 20


def audit(
    file: Annotated[Path, Argument(metavar="EVIDENCE.zip")],
    sha256: Annotated[str | None, Option(help="The hash on the issued statement.")] = None,
) -> None:
    """Compute a statement again from its evidence, with no database.

    Exits with 0 if it agrees, 1 if the contents were altered, and 3 if they are intact but this
    version computes them differently.
    """
    from heatbound.billing import audit as auditing

    verdict, findings, digest, statement = auditing.audit(file.read_bytes(), __version__, sha256)
    trust = "That is the hash you gave." if sha256 else "Compare that with the issued statement's."
    if verdict == "agrees":
        say(
            f"It agrees: statement {statement.get('id')} for {statement['station']}, payable "
            f"{statement['payable']['total'] or 'unknown'} {statement['unit']}.\nSHA-256 {digest}"
        )
        say(trust)
        return
    if verdict == "altered":
        warn("The contents were altered.")
    else:
        warn(
            f"The hashes hold, but it was issued by version {statement['version']}, and "
            f"{__version__} computes it differently.\nSHA-256 {digest}\n{trust}"
        )
    for finding in findings[:_FINDINGS_SHOWN]:
        warn(f"  {finding}")
    if len(findings) > _FINDINGS_SHOWN:
        warn(f"  and {len(findings) - _FINDINGS_SHOWN} more")
    raise typer.Exit(_EXIT_CODES[verdict])


def compare(
    statement: Id,
    value: Annotated[float | None, Option(help="The other party's heat.")] = None,
    bound: Annotated[float | None, Option(help="Its bound.")] = None,
    bound_percent: float | None = None,
    unit: Annotated[str | None, Option(help="Of the value, if not the statement's.")] = None,
    check_circuit: Annotated[str | None, Option(metavar="S/C", help="A check meter.")] = None,
    circuit: Annotated[str | None, Option(help="Only this one of the statement's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Whether another figure agrees with a statement's measured heat, within the two bounds."""
    from pydantic import ValidationError

    from heatbound.operations.dispute import Dispute, settle_dispute
    from heatbound.site.file import describe

    given = {"value": value, "bound": bound, "bound_percent": bound_percent, "unit": unit}
    try:
        dispute = Dispute.model_validate(
            given | {"circuit": circuit, "check_circuit": check_circuit}
        )
    except ValidationError as error:
        path, cause = describe(error.errors()[0])
        raise InputError(f"--{str(path[0]).replace('_', '-')}: {cause}") from None
    with opened(create=False) as database:
        comparison = settle_dispute(database, statement, dispute)
    if as_json:
        print(comparison.model_dump_json(indent=2))
        return
    decimals = decimals_for(comparison.ours.bound)
    for name, figure in (("Measured:  ", comparison.ours), ("The other: ", comparison.theirs)):
        shown = "unknown" if figure.bound is None else f"{figure.bound:.{decimals}f}"
        say(f"{name}{figure.value:.{decimals}f} ± {shown} {comparison.unit}")
    verdicts = {True: "They agree", False: "They disagree", None: "It cannot be told"}
    en = "" if comparison.en is None else f": E_n = {comparison.en:.2f}, and up to 1 is agreement"
    say(f"{verdicts[comparison.agrees]}{en}.")
    for remark in comparison.remarks:
        say(remark.text)
