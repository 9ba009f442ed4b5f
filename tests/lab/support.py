"""An invented verification of an ЭКО НОМ СТУ 15.2, which a test then spoils."""

import csv

import seuif97

DETAILS = {
    "organisation": "Example laboratory",
    "protocol_number": "17/26",
    "date": "2026-01-16",
    "model": "ekonom-stu-15.2",
    "serial": "00412345",
    "procedure_number": "MP-1",
    "standard": "Flow bench, FB-600, No. 091",
    "air_temp_c": 21.5,
    "humidity_percent": 48,
    "air_pressure_kpa": 99.8,
    "inspection": "passed",
    "trial": "passed",
    "software": "passed",
    "tightness": "passed",
    "verifier": "The verifier",
}


def heat_kwh(volume_l, supply_c, return_c, sensor_c):
    """By IAPWS-IF97, which the code under test does not use."""
    drop_kj_kg = abs(seuif97.pt2h(1.6, supply_c) - seuif97.pt2h(1.6, return_c))
    return volume_l / 1000 * seuif97.pt(1.6, sensor_c, 2) * drop_kj_kg / 3600


def parts(flow_m3h, volume_l, supply_c, return_c):
    return {
        "ref_flow_m3h": flow_m3h,
        "meter_flow_m3h": round(flow_m3h * 1.01, 6),
        "ref_volume_l": volume_l,
        "meter_volume_l": round(volume_l * 1.008, 3),
        "ref_supply_c": supply_c,
        "ref_return_c": return_c,
        "meter_supply_c": round(supply_c + 0.12, 2),
        "meter_return_c": round(return_c + 0.1, 2),
    }


def wet(flow_m3h, volume_l, supply_c, return_c, percent=1.0):
    true_kwh = heat_kwh(volume_l, supply_c, return_c, min(supply_c, return_c))
    return {
        "ref_flow_m3h": flow_m3h,
        "ref_volume_l": volume_l,
        "ref_supply_c": supply_c,
        "ref_return_c": return_c,
        "meter_heat_start_kwh": 12.5,
        "meter_heat_end_kwh": round(12.5 + true_kwh * (1 + percent / 100), 3),
        "heat_resolution_kwh": 0.001,
    }


def dry(supply_c, return_c, percent=0.5):
    true_kwh = heat_kwh(100, supply_c, return_c, min(supply_c, return_c))
    return {
        "method": "dry",
        "meter_volume_l": 100,
        "ref_supply_c": supply_c,
        "ref_return_c": return_c,
        "meter_heat_kwh": round(true_kwh * (1 + percent / 100), 4),
    }


def runs():
    return {
        "a": parts(1.45, 100, 43.2, 40),
        "b": parts(0.16, 20, 55, 40),
        "c": parts(0.03, 10, 88, 20),
        "heat a": wet(1.45, 100, 43.2, 40),
        "heat b": wet(0.16, 25, 55, 40),
        "heat c": wet(0.03, 10, 80, 30),
        "clock": {"ref_clock_s": 2400.4, "meter_clock_s": 2400},
    }


def dry_runs():
    others = {name: run for name, run in runs().items() if "heat" not in name}
    points = {"a": (43.2, 40), "b": (55, 40), "c": (80, 30)}
    return others | {f"dry {p}{n}": dry(*temps) for p, temps in points.items() for n in (1, 2, 3)}


def cells(table=None, **details):
    """The file's rows. A run, a figure or a detail given as None is left out."""
    rows = [{"note": name, **run} for name, run in (table or runs()).items() if run]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    head = [[name, value] for name, value in (DETAILS | details).items() if value is not None]
    return [*head, [], columns, *([row.get(name) for name in columns] for row in rows)]


def write(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path
