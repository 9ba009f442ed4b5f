"""Wall-clock times as instants, across the changes of the clock."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from heatbound_collectors.files.dates import DAY_S
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.numbers import Floats, Ints

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def wall_text(wall_s: int) -> str:
    return f"{_EPOCH + timedelta(seconds=int(wall_s)):%Y-%m-%d %H:%M}"


def offsets(wall_s: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The UTC offsets before and after a change; they differ for a repeated or skipped time."""

    def offset(seconds: int, fold: int) -> int:
        moment = (_EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=fold)
        return int((moment.utcoffset() or timedelta()).total_seconds())

    days, day_of = np.unique(wall_s // DAY_S, return_inverse=True)
    edges = [(offset(day * DAY_S, 0), offset((day + 1) * DAY_S, 1)) for day in days.tolist()]
    before, after = np.array(edges, np.int64).reshape(-1, 2)[day_of].T
    for row in np.flatnonzero(before != after):
        before[row], after[row] = (offset(int(wall_s[row]), fold) for fold in (0, 1))
    return before, after


def local_offsets(
    wall_s: Ints, zone: tzinfo, contents: Ints, counter: Floats | None, notes: list[str]
) -> Ints:
    """The offset of each of one meter's rows, which come in the file's order.

    Rows with equal `contents` are copies. A `counter` tells which of two rows came first.
    """
    before, after = offsets(wall_s, zone)
    skipped = before < after
    clashes = np.isin(wall_s[skipped] - before[skipped], (wall_s - before)[~skipped])
    if clashes.any():
        winter = int(before[skipped][0]) // 60
        raise FileError(
            f"{wall_text(wall_s[skipped][clashes][0])} does not exist in {zone}, where the clocks "
            "went forward then. If the meter's clock never changes, give its offset, such as "
            f"--timezone {'-' if winter < 0 else '+'}{abs(winter) // 60:02}:{abs(winter) % 60:02}"
        )
    repeated = np.flatnonzero(before > after)
    if np.sign(np.diff(wall_s)).sum() < 0:
        repeated = repeated[::-1]
    rows_at: dict[int, list[int]] = defaultdict(list)
    for row in repeated.tolist():
        rows_at[int(wall_s[row])].append(row)
    for wall, rows in rows_at.items():
        nearby = wall_s[(np.abs(wall_s - wall) <= 3 * 3600) & (before == after)]
        copies = int(np.unique(nearby, return_counts=True)[1].max(initial=1))
        later = _second_pass(rows, contents, counter, copies)
        before[later] = after[later]
        if wall == min(at for at in rows_at if abs(at - wall) < DAY_S):
            notes.append(
                f"{wall_text(wall)} occurs twice in {zone}, and is read as two times"
                if later
                else f"{wall_text(wall)} occurs twice in {zone} but once here; taken as the first"
            )
    return before


def _second_pass(rows: list[int], contents: Ints, counter: Floats | None, copies: int) -> list[int]:
    """Of the rows with one repeated time, those that belong after the clocks went back."""
    if len(set(contents[rows].tolist())) == 1:
        # An idle meter gives equal rows; they are two if their neighbours have fewer copies.
        return rows[copies:]
    first = rows[0]
    if counter is not None and not np.isnan(counter[rows]).any():
        first = rows[int(counter[rows].argmin())]
    return [row for row in rows if contents[row] != contents[first]]
