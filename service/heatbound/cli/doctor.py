"""`heatbound doctor`."""

import json
from collections import Counter

import typer

from heatbound.cli.options import AsJson
from heatbound.cli.output import say


def doctor(as_json: AsJson = False) -> None:
    """Check the settings, database, brokers and meters, and say what to do. Changes nothing.

    The exit code is 1 only if there is a fault.
    """
    from heatbound.runtime.doctor.examine import examine

    findings = examine()
    counts = Counter(finding.level for finding in findings)
    if as_json:
        say(json.dumps({"ok": not counts["fault"], "findings": [f._asdict() for f in findings]}))
    else:
        for area, level, text, advice in findings:
            say(f"{level.upper() if level == 'fault' else level:8}{area}: {' '.join(text.split())}")
            if advice:
                say(f"{'':10}{advice}")
        say(f"\nFaults: {counts['fault']}. Warnings: {counts['warning']}.")
    if counts["fault"]:
        raise typer.Exit(1)
