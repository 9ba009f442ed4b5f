"""The totals that a file prints, checked against its rows."""

from collections.abc import Iterator

import numpy as np

from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.meaning import AMOUNTS
from heatbound_collectors.files.numbers import Floats, Mask, is_number, read_numbers
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING, Kind, Total


def prints_sums(block: Block, sources: list[Source]) -> bool:
    everything = np.ones(block.grid.size, np.bool_)
    return any(total.agrees for _, _, total in _totals(block, sources, "records", everything))


def check_totals(
    block: Block, sources: list[Source], kind: Kind, counted: Mask, accept: bool, notes: list[str]
) -> list[Total]:
    """`counted` marks the rows that gave a reading and repeat no other."""
    totals = []
    for line, source, total in _totals(block, sources, kind, counted):
        totals.append(total)
        if total.agrees:
            continue
        message = (
            f"{block.sheet.place(line)} gives the total of {source.name} as {total.printed:.12g}, "
            f"but the rows give {total.ours:.12g}"
        )
        if not accept:
            lost = int((~counted).sum()) + len(block.undated)
            cause = f" ({lost} rows are unreadable, empty or repeated)" if lost else ""
            raise FileError(f"{message}{cause}; correct the file, or give --accept-totals")
        notes.append(WARNING + message)
    if block.totals and 0 < block.totals[-1][0] < block.grid.size:
        after = block.grid.size - block.totals[-1][0]
        notes.append(f"{WARNING}{after} dated rows follow the last printed total, and are read too")
    return totals


def _totals(
    block: Block, sources: list[Source], kind: Kind, counted: Mask
) -> Iterator[tuple[int, Source, Total]]:
    for source in in_use(sources, *AMOUNTS, "hours"):
        values = np.where(counted, source.numbers.values, np.nan)
        sums = np.concatenate([[0], np.nancumsum(values)])
        counts = np.concatenate([[0], np.cumsum(~np.isnan(values))])
        step = source.numbers.step()
        edges = np.array([0, *(above for above, _ in block.totals)])
        for above, (line, cells) in block.totals:
            span = cells[source.heading.index : source.heading.stop]
            cell = next((cell for cell in span if is_number(cell) or ":" in cell), "")
            number = read_numbers([[cell]], 1, durations=source.what == "hours")
            if np.isnan(printed := float(number.values[0])):
                continue
            # A total may cover the rows since any earlier one; above the rows, it covers them all.
            stop = above or block.grid.size
            starts = edges[edges < stop][::-1]
            ours = sums[stop] - sums[starts]
            slack = (counts[stop] - counts[starts]) * step / 2 + number.step()
            if kind == "snapshots":
                ours = np.append(_counter_totals(values[starts[0] : stop]), ours[0])
                slack = np.full(len(ours), slack[0])
                slack[:-1] = step + number.step()
            readings = [printed, *(printed * 1000 for two in number.two_way.values() if two[0])]
            fits = [
                (reading, float(ours[at]))
                for reading in readings
                for at in np.flatnonzero(np.abs(ours - reading) <= slack + 1e-9 * abs(reading))
            ]
            printed, best = fits[0] if fits else (printed, float(ours[0]))
            unit = source.unit.name if source.unit else ""
            yield (
                line,
                source,
                Total(source.heading.text, unit, printed, round(best, 8), bool(fits)),
            )


def _counter_totals(values: Floats) -> list[float]:
    """Under a counter, a total is its growth or its last value."""
    known = values[~np.isnan(values)]
    return [float(np.ptp(known)), float(known.max())] if known.size else []
