"""The empty table for a bench to fill in, with a row for each prescribed point."""

import csv
import io
import re

import xlsxwriter

from heatbound.lab.verification.bench import FIGURES
from heatbound.lab.verification.details import CHOICES, CONDITIONS, Details
from heatbound.lab.verification.present import ranges
from heatbound.lab.verification.procedure import Plan, Series
from heatbound.lab.wording import Wording

_COLUMNS = ["note", "method", *FIGURES]
_STANDARDS = 5
_FORMULA = re.compile(r"^(?=[-+=@])")


def as_csv(plan: Plan, say: Wording, stated: Details, method: str) -> bytes:
    text = io.StringIO()
    rows = [
        *_details(plan, say, stated),
        [],
        _captions(say),
        _COLUMNS,
        *_runs(plan, say, stated, method),
    ]
    csv.writer(text, delimiter=";" if say.language == "ru" else ",").writerows(
        [_FORMULA.sub("'", cell) for cell in row] for row in rows
    )
    return text.getvalue().encode("utf-8-sig")


def as_xlsx(plan: Plan, say: Wording, stated: Details, method: str) -> bytes:
    made = io.BytesIO()
    with xlsxwriter.Workbook(made, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        heading = workbook.add_format({"text_wrap": True, "bg_color": "#F0F0F0", "valign": "top"})
        # As text, so that a serial number keeps its zeros.
        text = workbook.add_format({"num_format": "@", "bottom": 1})
        number = workbook.add_format({"bottom": 1, "align": "left"})
        sheet.set_column(0, 0, 62)
        sheet.set_column(1, len(_COLUMNS), 21)
        details = _details(plan, say, stated)
        for at, (caption, name, value) in enumerate(details):
            sheet.write_row(at, 0, (caption, name), heading)
            sheet.write_string(at, 2, value, number if name in CONDITIONS else text)
            if name in CHOICES:
                words = [o[-1] if say.language == "ru" else w for w, o in CHOICES[name].items()]
                sheet.data_validation(at, 2, at, 2, {"validate": "list", "source": words})
        top = len(details) + 1
        sheet.set_row(top, 48)
        sheet.write_row(top, 0, _captions(say), heading)
        sheet.write_row(top + 1, 0, _COLUMNS, heading)
        for at, row in enumerate(_runs(plan, say, stated, method), top + 2):
            sheet.write_row(at, 0, row)
    return made.getvalue()


def _details(plan: Plan, say: Wording, stated: Details) -> list[list[str]]:
    rows = []
    for name, value in stated.model_copy(update={"model": plan.model}):
        values = [*value, *[None] * _STANDARDS] if name == "standard" else [value]
        rows += [[say(f"detail.{name}"), name, str(each or "")] for each in values]
    return rows


def _captions(say: Wording) -> list[str]:
    return [say(f"form.{name}") for name in _COLUMNS]


def _runs(plan: Plan, say: Wording, stated: Details, method: str) -> list[list[str]]:
    least, rows = plan.procedure.minimums, []
    every: list[Series] = ["parts", *stated.duties]
    for series in every:
        is_dry = method == "dry" and series != "parts"
        for name, point in plan.points(series).items():
            span = ranges(None if is_dry else point.flow_m3h, point.delta_t_k, say)
            note = say(f"form.{series}", point=say(f"point.{name}"), ranges=span)
            rows += [[note, "dry"]] * least.dry_runs if is_dry else [[note, "wet"]]
    return [*rows, [say("form.clock", seconds=least.clock_s)]]
