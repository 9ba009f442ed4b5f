"""How files were read and what became of them: what the command shows and the route serves."""

from typing import Self

from pydantic import BaseModel, Field

from heatbound.operations.ingest import Receipt
from heatbound_collectors.files import ArchiveTable, Column, Total
from heatbound_collectors.files.table import Kind

REJECTIONS_SHOWN = 10


class TableReport(BaseModel):
    file: str
    number: int
    title: str
    meter: str | None
    circuit: str
    kind: Kind
    rows: int
    columns: list[Column] = Field(description="A column with no field is left out")
    totals: list[Total] = Field(description="The totals that the file prints, beside ours")
    warnings: list[str]
    notes: list[str]
    rejected_rows: int
    rejections: list[str] = Field(description=f"The causes of the first {REJECTIONS_SHOWN}")

    @classmethod
    def of(cls, file_name: str, table: ArchiveTable, circuit: str) -> Self:
        warnings = table.warnings
        return cls(
            file=file_name,
            number=table.number,
            title=table.title,
            meter=table.serial,
            circuit=circuit,
            kind=table.kind,
            rows=table.rows,
            columns=table.columns,
            totals=table.totals,
            warnings=warnings,
            notes=[note for note in table.notes if note not in warnings],
            rejected_rows=len(table.rejected),
            rejections=[rejected.reason for rejected in table.rejected[:REJECTIONS_SHOWN]],
        )

    @property
    def label(self) -> str:
        names = [self.title, f"meter {self.meter}" if self.meter else ""]
        return ", ".join([f"table {self.number}", *filter(None, names), f"{self.rows} rows"])


class ImportReport(BaseModel):
    tables: list[TableReport]
    receipt: Receipt | None = Field(description="null in a dry run")
