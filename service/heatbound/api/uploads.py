"""The import of an archive file, as a route."""

import codecs
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import Field

from heatbound.api import examples
from heatbound.api.access import OwnDb, RawBody, caller_in, require_few_values
from heatbound.operations import import_files
from heatbound.operations.access import Caller, Role
from heatbound.operations.import_report import ImportReport
from heatbound_collectors.config import Config, Text

CORRECTORS: tuple[Role, ...] = ("dispatcher", "billing")

router = APIRouter()

_FILE = "Date;Q, Gcal;M1, t\n2026-01-15;7.2;240.5\n2026-01-16;7.1;238.0\n"
_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {
            "schema": {"type": "string", "format": "binary"},
            "example": _FILE,
        }
    },
}
_TABLE = {
    "file": "january.csv",
    "number": 1,
    "title": "",
    "meter": None,
    "circuit": "block-12/heating",
    "kind": "records",
    "rows": 2,
    "columns": [{"heading": "Q, Gcal", "field": "heat_gj", "unit": "Gcal", "note": ""}],
    "totals": [],
    "warnings": [],
    "notes": ["utf-8 text separated by semicolons"],
    "rejected_rows": 0,
    "rejections": [],
}
_RECEIPT = {**examples.RECEIPT, "accepted": 2, "rejected": []}


class FileOptions(Config):
    table: int | None = Field(None, description="Only this table of dated rows, from 1")
    meter: Text | None = Field(
        None, description="Only this serial; or the serial, if none is named"
    )
    column_unit: list[str] = Field([], description="NAME=UNIT, for a unit that the file omits")
    mapping: str | None = Field(None, description="The text of a mapping file")
    kind: Literal["records", "snapshots"] | None = None
    stamp: Literal["start", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = Field(None, description="Of the earliest row, where dates have none")
    timezone: str | None = Field(None, description="The file's clock, if not the station's")
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    accept_totals: bool = Field(False, description="Even if a printed total disagrees")


class Upload(FileOptions):
    name: Text = Field("upload", description="The file's name, kept with its rejected rows")
    circuit: str | None = Field(None, description="Without it, serial numbers route the rows")
    dry_run: bool = False
    replace: bool = Field(False, description="Overrule the readings that it conflicts with")
    reason: str | None = Field(None, description="Why, with `replace`")


@router.post(
    "/imports",
    openapi_extra={"requestBody": _BODY},
    responses=examples.answer({"tables": [_TABLE], "receipt": _RECEIPT}),
)
def import_file(
    key: Annotated[Caller, Depends(caller_in("ingest", *CORRECTORS))],
    database: OwnDb,
    upload: Annotated[Upload, Query()],
    body: RawBody,
) -> ImportReport:
    """Store an archive file's readings as one batch, as `heatbound import` does.

    The body is the file itself, not a form. A file that is refused stores nothing.
    """
    if upload.replace and key.role == "ingest":
        raise HTTPException(403, f"replace needs the role {' or '.join(CORRECTORS)} or admin")
    if body.startswith(b"--") and b"form-data" in body[:300]:
        raise HTTPException(415, "send the file itself as the body, as curl's --data-binary does")
    if body[:100].lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith((b"{", b"[")):
        require_few_values(body)
    reason = import_files.reason_to_replace(upload.replace, upload.reason)
    options = import_files.import_options(**upload.model_dump(include={*FileOptions.model_fields}))
    return import_files.import_upload(
        database,
        import_files.FileRouter(database, upload.circuit, options),
        body,
        upload.name,
        actor=key.actor,
        replace_reason=reason,
        dry_run=upload.dry_run,
    )
