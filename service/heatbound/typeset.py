"""Documents and charts, from Typst templates."""

import json
from pathlib import Path
from typing import Literal

import typst


def typeset(template: Path, data: object, form: Literal["pdf", "svg", "png"] = "pdf") -> bytes:
    """Compile a template, which reads `json(bytes(sys.inputs.data))`.

    Data is never markup, so what users wrote stays text. The same input gives the same bytes on
    any host: only Typst's own fonts are used, and the clock is fixed. A template may import files
    from its own folder. For SVG and PNG it must make exactly one page.
    """
    made = typst.compile(
        template,
        format=form,
        sys_inputs={"data": json.dumps(data, allow_nan=False)},
        ignore_system_fonts=True,
        timestamp=0,
        ppi=200,
    )
    if not isinstance(made, bytes):
        raise ValueError(f"{template.name} made more than one page, which {form} cannot hold")
    return made
