"""A comparison in words and figures, and as a chart."""

import math
from pathlib import Path
from typing import Any, Literal

from heatbound.lab.comparison.evaluate import Comparison, Mean, Point, Subset, agrees
from heatbound.lab.wording import Wording, decimals_apart
from heatbound.typeset import typeset

# One wild result must not squeeze the others against zero.
_EN_AXIS_MAX = 4


def summary(point: Point, say: Wording) -> list[str]:
    """The reference value and its test; then, if it fails, the subset that passes."""
    if point.consistent is None:
        return [say("compare.alone")]
    lines = [_mean(point, say)]
    if point.consistent:
        return lines
    for key, subset in (("subset", point.largest_consistent_subset), ("rival", point.rival_subset)):
        if subset:
            ens = "; ".join(f"{lab} {en_text(en, say)}" for lab, en in subset.en.items())
            lines += [say(f"compare.{key}", **_members(point, subset)), _mean(subset, say)]
            lines.append(say("compare.subset_en", ens=ens))
    return lines if point.largest_consistent_subset else [*lines, say("compare.no_subset")]


def lab_rows(point: Point, say: Wording) -> list[list[str]]:
    """Each laboratory's name, error, uncertainty, and E_n in both forms."""
    decimals = _decimals(point)
    return [
        [
            name,
            say.number(lab.error_percent, decimals, signed=True),
            say.number(lab.uncertainty_percent, decimals),
            en_text(lab.en, say),
            en_text(lab.en_correlated, say),
        ]
        for name, lab in point.labs.items()
    ]


def en_text(en: float | None, say: Wording) -> str:
    if en is None:
        return "—"
    return say.number(en, 2) if agrees(en) else say.number(en, decimals_apart(en, 1, 2)) + "*"


def chart(comparison: Comparison, say: Wording, form: Literal["pdf", "svg", "png"]) -> bytes:
    highest = max(lab.en_correlated or 0 for p in comparison.points for lab in p.labs.values())
    en_max = min(max(math.ceil(highest * 2) / 2, 1.5), _EN_AXIS_MAX)
    keys = ("title", "lab", "errors", "band", "added", "correlated", "beyond")
    data = {
        "language": say.language,
        "words": {key: say(f"compare.{key}") for key in keys},
        "en_axis": _axis([step / 2 for step in range(int(en_max * 2) + 1)], say),
        "points": [_panel(point, say) for point in comparison.points],
    }
    return typeset(Path(__file__).with_name("chart.typ"), data, form)


def _panel(point: Point, say: Wording) -> dict[str, Any]:
    labs = point.labs.values()
    low = min(lab.error_percent - lab.uncertainty_percent for lab in labs)
    high = max(lab.error_percent + lab.uncertainty_percent for lab in labs)
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(decade * n for n in (1, 2, 5, 10) if decade * n >= (high - low) / 5)
    ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return {
        "title": say("compare.point", point=point.point),
        "summary": summary(point, say),
        "axis": _axis(ticks, say),
        "reference": point.reference_percent,
        "uncertainty": point.uncertainty_percent,
        "labs": [
            {**dict(lab), "name": row[0], "texts": row[3:]}
            for lab, row in zip(labs, lab_rows(point, say), strict=True)
        ],
    }


def _axis(ticks: list[float], say: Wording) -> list[tuple[float, str]]:
    return [(tick, say.number(tick)) for tick in ticks]


def _decimals(mean: Mean) -> int:
    """As many as give the reference value's uncertainty two digits."""
    return max(1 - math.floor(math.log10(mean.uncertainty_percent)), 0)


def _mean(mean: Mean, say: Wording) -> str:
    assert mean.chi2_limit is not None and mean.p_value is not None
    decimals = decimals_apart(mean.chi2, mean.chi2_limit, 2)
    return say(
        "compare.consistent" if mean.consistent else "compare.inconsistent",
        reference=say.number(mean.reference_percent, _decimals(mean), signed=True),
        uncertainty=say.number(mean.uncertainty_percent, _decimals(mean)),
        chi2=say.number(mean.chi2, decimals),
        limit=say.number(mean.chi2_limit, decimals),
        p=f"= {say.number(mean.p_value, 4)}" if mean.p_value >= 1e-4 else f"< {say.number(1e-4)}",
    )


def _members(point: Point, subset: Subset) -> dict[str, str]:
    left_out = [lab for lab in point.labs if lab not in subset.labs]
    return {"labs": ", ".join(subset.labs), "left_out": ", ".join(left_out)}
