"""How often the served interval holds the truth: the tables of docs/metrology.md."""

import argparse
import sys

from tests.support.truth import DESIGNS, MONTH_H, coverage

COLUMNS = {
    "class method": ("gost-8.728", "en-1434"),
    "`mi-2553`": ("mi-2553",),
    "`gum`": ("gum",),
    "`mi-2553-max`": ("mi-2553-max",),
}


def cell(hour, month, methods, figure):
    method = next((method for method in methods if method in hour), None)
    if method is None:
        return "–"
    shares = [period[method][figure] for period in (hour, month)]
    # One miss must not be rounded away.
    text = " / ".join(
        "100" if share == 1 else f"{100 * share:.{2 if share > 0.999 else 1}f}" for share in shares
    )
    least = 1 if method == "mi-2553-max" else 0.93
    return f"**{text}**" if min(shares) < least else text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hour-stations", type=int, default=5_000)
    parser.add_argument("--month-stations", type=int, default=1_000)
    parser.add_argument("--month-hours", type=int, default=MONTH_H, help="fewer thins the month")
    options = parser.parse_args()
    results = []
    for design in DESIGNS:
        hour = coverage(design, options.hour_stations, 1)
        month = coverage(design, options.month_stations, options.month_hours)
        results.append((design, hour, month))
        print(f"{design.name}, {design.scheme}: done", file=sys.stderr)
    for figure in ("heat", "drawn_mass"):
        print(f"\n{figure}, % of stations, an hour / a month\n")
        print(f"| Instruments | Scheme | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
        for design, hour, month in results:
            if figure in hour["gum"]:
                cells = [cell(hour, month, methods, figure) for methods in COLUMNS.values()]
                print(f"| {design.name} | `{design.scheme}` | {' | '.join(cells)} |")
    leaks = [of["leak"] for _, *periods in results for period in periods for of in period.values()]
    print(f"\nFlagged with a leak that was not there: at most {100 * max(leaks):g} % in any case")


if __name__ == "__main__":
    main()
