"""`heatbound verify`, `heatbound verifications` and `heatbound compare`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from heatbound.cli.installation import compute, opened
from heatbound.cli.new_file import write_new
from heatbound.cli.options import AsJson
from heatbound.cli.output import say, say_table, warn
from heatbound.errors import InputError

if TYPE_CHECKING:
    from heatbound.lab.comparison.evaluate import Point
    from heatbound.lab.verification.present import Text
    from heatbound.lab.verification.procedure import Procedure
    from heatbound.lab.verification.verdict import Protocol
    from heatbound.lab.wording import Wording

_EXIT_CODES = {"passed": 0, "failed": 3, "incomplete": 4}
_CHART_FORMS: tuple[Literal["svg", "png", "pdf"], ...] = ("svg", "png", "pdf")

_Form = TypeVar("_Form", bound=str)
_Language = Annotated[Literal["en", "ru"], typer.Option("--lang", help="Of what is written.")]
_Encoding = Annotated[str | None, typer.Option(help="Of a CSV file, if it is guessed wrongly.")]


def register(app: typer.Typer) -> None:
    for command in (verify, verifications, compare):
        app.command()(command)


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The results: CSV or xlsx.")],
    template: Annotated[
        str | None, typer.Option(metavar="MODEL", help="Write FILE as an empty table to fill in.")
    ] = None,
    dry: Annotated[bool, typer.Option("--dry", help="The template is for the dry method.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A detail, overruling the file's."),
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE.pdf|FILE.json", help="May be repeated."),
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Store the result. A pass renews the meter's date.")
    ] = False,
    as_json: AsJson = False,
    language: _Language = "en",
    encoding: _Encoding = None,
) -> None:
    """Judge a meter by a bench's results, and write the protocol.

    Exits with 0 if it passed, 3 if it failed, and 4 if something prescribed is missing.
    """
    from heatbound.lab.verification import bench, present, procedure, verdict
    from heatbound.lab.wording import Wording

    if template:
        _write_template(file, [*(settings or ()), f"model={template}"], Wording(language), dry=dry)
        return
    if dry:
        raise InputError("--dry goes with --template; in results, a run's `method` says dry")
    forms = {path: _form(path, ("pdf", "json")) for path in outputs or ()}
    with _reading(file):
        found = bench.read_bench(file, settings or (), encoding)
        plan = procedure.plan_for(found.details.model)
    for warning in found.warnings:
        warn(warning)
    # A day's grace, since the laboratory's time zone is not known.
    if (day := found.details.date) and day > datetime.now(UTC).date() + timedelta(days=1):
        warn(f"the date of verification, {day}, is in the future")
    protocol = verdict.verify(found.details, found.runs, plan)
    text = present.Writer(protocol, plan, Wording(language)).text()
    document = _json({**protocol.model_dump(mode="json"), "text": text.model_dump()})
    for path, form in forms.items():
        path.write_bytes(present.as_pdf(protocol, text) if form == "pdf" else document)
    if as_json:
        typer.echo(document, nl=False)
    else:
        _show_protocol(text)
    if record and protocol.verdict == "incomplete":
        warn("Not recorded, since the verification is incomplete.")
    elif record:
        _record(protocol, plan.procedure)
    raise typer.Exit(_EXIT_CODES[protocol.verdict])


def _write_template(file: Path, settings: list[str], words: "Wording", *, dry: bool) -> None:
    from heatbound.lab.verification import details, form, procedure

    stated = details.read_details([], settings)
    write = form.as_xlsx if _form(file, ("xlsx", "csv")) == "xlsx" else form.as_csv
    content = write(procedure.plan_for(stated.model), words, stated, "dry" if dry else "wet")
    write_new(file, content)
    say(f"Wrote {file}.")


def _show_protocol(text: "Text") -> None:
    say(text.title)
    for label, value in text.facts[:2]:
        say(f"{label}: {value}")
    for section in text.results:
        say(f"\n{section.title}")
        headings, *rows = (
            [" ".join(cell.split()) for cell in row] for row in (section.headings, *section.rows)
        )
        say_table(headings, rows, section.align)
    say()
    for line in (*text.findings, text.conclusion):
        say(" ".join(line.split()))


def _record(protocol: "Protocol", procedure: "Procedure") -> None:
    from heatbound.operations.verification import record
    from heatbound.runtime.settings import local_actor

    with opened(create=True) as database:
        recorded = record(database, protocol, local_actor())
        warn("Recorded." if recorded.is_new else "This protocol was already recorded.")
        compute(database, recorded.stale_circuits)
    for other in sorted((recorded.passports - {protocol.details.model}) & procedure.models.keys()):
        warn(f"Its circuit's instruments are {other}, not {protocol.details.model}: check both.")
    if protocol.verdict == "failed":
        warn("The meter's dates and hours are unchanged. Give it `until` when it is taken out.")
        return
    warn(f"The meter's hours are flagged verification_expired from {recorded.next_due}.")
    if recorded.meter.verification_interval_years > (longest_years := procedure.interval_years):
        warn(f"Its verification_interval_years is more than the procedure's {longest_years}.")


def verifications(
    serial: Annotated[str, typer.Argument(metavar="METER")], as_json: AsJson = False
) -> None:
    """List a meter's recorded verifications; with --json, their whole protocols."""
    from heatbound.operations.verification import history

    with opened(create=False) as database:
        entries = [(entry, json.loads(entry.protocol)) for entry in history(database, serial)]
    if as_json:
        items = [{"at": e.at.isoformat(), "actor": e.actor, "protocol": p} for e, p in entries]
        typer.echo(_json({"items": items}), nl=False)
        return
    say_table(
        ("date", "verdict", "protocol", "recorded by"),
        [(str(e.day), p["verdict"], p["details"]["protocol_number"], e.actor) for e, p in entries],
    )


def compare(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE.csv", help="lab,point,error_percent,uncertainty_percent"),
    ],
    as_json: AsJson = False,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE.svg|png|pdf", help="Draw the errors and E_n.")
    ] = None,
    language: _Language = "en",
    encoding: _Encoding = None,
) -> None:
    """Compare laboratories: the reference value, χ² and E_n. Uncertainties are at k = 2."""
    from heatbound.lab.comparison import present
    from heatbound.lab.comparison.evaluate import Comparison, evaluate
    from heatbound.lab.comparison.results import read_results
    from heatbound.lab.wording import Wording

    with _reading(file):
        results, warnings = read_results(file, encoding)
    for warning in warnings:
        warn(warning)
    comparison = Comparison(points=[evaluate(*point) for point in results.items()])
    words = Wording(language)
    if chart:
        chart.write_bytes(present.chart(comparison, words, _form(chart, _CHART_FORMS)))
    if as_json:
        typer.echo(_json(comparison.model_dump()), nl=False)
        return
    for point in comparison.points:
        _show_point(point, words)
    say(f"* E_n {words('compare.beyond')}")


def _show_point(point: "Point", words: "Wording") -> None:
    from heatbound.lab.comparison.present import en_text, lab_rows, summary

    say("\n".join([words("compare.point", point=point.point), *summary(point, words)]))
    # A triangle of each laboratory's E_n to those above it.
    en = {pair.labs: en_text(pair.en, words) for pair in point.pairs}
    above = list(point.labs)[:-1]
    rows = [
        [f"{number} {name}", *figures, *(en.get((other, name), "") for other in above)]
        for number, (name, *figures) in enumerate(lab_rows(point, words), 1)
    ]
    headings = [words("compare.lab"), "e, %", "U, %", "E_n", words("compare.en_correlated")]
    headings += [words("compare.en_to", number=n) for n in range(1, len(point.labs))]
    say_table(headings, rows, "<".ljust(len(headings), ">"))
    say()


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _form(path: Path, forms: Sequence[_Form]) -> _Form:
    for form in forms:
        if path.suffix.lower() == f".{form}":
            return form
    raise InputError(f"{path}: the name must end in {' or '.join(f'.{form}' for form in forms)}")


def _json(document: object) -> bytes:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
