"""A statement as CSV, a workbook or a PDF. What users wrote stays text in each."""

from typing import Literal

from heatbound.billing.forms.flat import statement_csv
from heatbound.billing.forms.layout import Layout
from heatbound.billing.forms.pdf import statement_pdf
from heatbound.billing.forms.workbook import statement_xlsx
from heatbound.billing.statement import Content

Form = Literal["csv", "xlsx", "pdf"]
MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pdf": "application/pdf",
    "zip": "application/zip",
}


def render(statement: Content, form: Form, language: str | None = None) -> bytes:
    """An issued statement, or a preview. With no language, the contract's."""
    if form == "csv":
        return statement_csv(statement)
    layout = Layout(statement, language or statement.heading.language)
    return statement_pdf(layout) if form == "pdf" else statement_xlsx(layout)
