from datetime import date

import pytest

from heatbound.lab.verification.bench import read_bench
from heatbound.lab.verification.procedure import plan_for
from heatbound.lab.verification.verdict import verify
from heatbound.metrology.mi2412 import density_kg_m3, enthalpy_kj_kg
from tests.lab.support import cells, dry, dry_runs, parts, runs, wet, write


@pytest.fixture
def judge(tmp_path):
    def judged(table=None, **details):
        bench = read_bench(write(tmp_path / "bench.csv", cells(table, **details)))
        return verify(bench.details, bench.runs, plan_for(bench.details.model))

    return judged


def changed(name, **figures):
    return runs() | {name: runs()[name] | figures}


def with_status(protocol, status):
    return {(point.check, point.point) for point in protocol.points if point.status == status}


def measured(protocol, check, point):
    return next(m for m in protocol.measurements if (m.check, m.point) == (check, point))


@pytest.mark.parametrize("table", [runs(), dry_runs()], ids=["wet", "dry"])
def test_a_good_meter_passes_for_four_years(judge, table):
    protocol = judge(table)
    assert (protocol.verdict, protocol.valid_through) == ("passed", date(2030, 1, 15))
    assert len(with_status(protocol, "passed")) == 19


@pytest.mark.parametrize(
    ("check", "point", "error", "limit"),
    [
        ("flow", "a", 1, 2 + 0.02 * 1.5 / 1.45),
        ("volume", "c", 0.8, 3),
        ("supply_temp", "c", 0.12, 0.6 + 0.004 * 88),
        ("return_temp", "b", 0.1, 0.6 + 0.004 * 40),
        ("delta_t", "a", 0.02 / 3.2 * 100, 0.5 + 3 * 3 / 3.2),
        ("clock", None, -0.4 / 2400.4 * 100, 0.1),
    ],
)
def test_errors_and_the_limits_of_table_1(judge, check, point, error, limit):
    found = measured(judge(), check, point)
    assert (found.error, found.limit) == pytest.approx((error, limit))


def test_heat_against_if97_and_the_limits_of_both_methods(judge):
    found = measured(judge(), "wet", "b")
    assert found.error == pytest.approx(1, abs=0.3)
    assert found.limit == pytest.approx(3 + 4 * 3 / 15 + 0.02 * 1.5 / 0.16)
    found = measured(judge(dry_runs()), "dry", "c")
    assert found.error == pytest.approx(0.5, abs=0.2)
    drop_kj_kg = enthalpy_kj_kg(80, 1.6) - enthalpy_kj_kg(30, 1.6)
    assert found.reference == pytest.approx(0.1 * density_kg_m3(30, 1.6) * drop_kj_kg / 3600)
    assert found.limit == pytest.approx(1 + 4 * 3 / 50)


def test_density_is_that_of_the_flow_sensors_pipe(judge):
    in_return = measured(judge(), "wet", "c").heat.density_kg_m3
    in_supply = measured(judge(flow_sensor="supply"), "wet", "c").heat.density_kg_m3
    assert (in_return, in_supply) == pytest.approx((996.3, 972.5), rel=0.001)


@pytest.mark.parametrize(
    ("model", "lowest", "nominal"),
    [("ekonom-stu-15.1", 0.012, 0.6), ("ЭКО НОМ СТУ 15.2", 0.03, 1.5), ("ЭКОНОМ СТУ20", 0.05, 2.5)],
)
def test_each_size_has_its_own_points(model, lowest, nominal):
    a, b, c = plan_for(model).points("parts").values()
    flows = (*a.flow_m3h, *b.flow_m3h, *c.flow_m3h)
    shares = [share * nominal for share in (0.9, 1, 0.1, 0.11)]
    assert flows == pytest.approx((*shares, lowest, 1.1 * lowest))
    assert (a.delta_t_k, b.delta_t_k, c.delta_t_k) == ((3, 3.6), (10, 20), (65, 70))
    assert plan_for(model).points("heating")["c"] == (c.flow_m3h, (45, 55))


@pytest.mark.parametrize(
    ("name", "figures", "failed"),
    [
        ("c", {"meter_volume_l": 10.3}, set()),
        ("c", {"meter_volume_l": 10.301}, {("volume", "c")}),
        ("c", {"meter_volume_l": 9.699}, {("volume", "c")}),
        ("a", {"meter_flow_m3h": 0}, {("flow", "a")}),
        ("b", {"meter_supply_c": 55.8, "meter_return_c": 40.8}, {("return_temp", "b")}),
        ("a", {"meter_delta_t_k": 3.4}, {("delta_t", "a")}),
        ("a", {"meter_delta_t_k": -3.2}, {("delta_t", "a")}),
        ("heat c", wet(0.03, 10, 80, 30, percent=4.6), {("wet", "c")}),
        ("heat a", {"meter_heat_end_kwh": 12.5}, {("wet", "a")}),
        ("clock", {"meter_clock_s": 2403}, {("clock", None)}),
    ],
)
def test_an_error_beyond_its_limit_fails(judge, name, figures, failed):
    protocol = judge(changed(name, **figures))
    assert with_status(protocol, "failed") == failed
    assert protocol.verdict == ("failed" if failed else "passed")
    assert (protocol.valid_through is None) == bool(failed)


@pytest.mark.parametrize(
    ("table", "missing"),
    [
        (runs() | {"heat b": None}, {("wet", "b")}),
        (changed("a", meter_flow_m3h=None), {("flow", "a")}),
        (changed("c", ref_volume_l=9.9, meter_volume_l=12), {("flow", "c"), ("volume", "c")}),
        (changed("a", ref_volume_l=48, meter_volume_l=48), {("flow", "a"), ("volume", "a")}),
        (runs() | {"b": parts(0.17, 20, 55, 40)}, {("flow", "b"), ("volume", "b")}),
        (runs() | {"heat a": wet(1.45, 75, 43.2, 40)}, {("wet", "a")}),
        (runs() | {"heat a": wet(1.45, 80, 43.2, 40, percent=5)}, set()),
        (runs() | {"heat a": wet(1.45, 84, 43.2, 40, percent=-5)}, {("wet", "a")}),
        (runs() | {"heat a": wet(1.45, 100, 43.6, 40)}, set()),
        (runs() | {"heat a": wet(1.45, 200, 42.9, 40, percent=50)}, {("wet", "a")}),
        (runs() | {"heat c": wet(0.03, 10, 88, 20)}, {("wet", "c")}),
        (runs() | {"heat c": wet(0.03, 10, 100, 50)}, {("wet", "c")}),
        (changed("clock", ref_clock_s=2399), {("clock", None)}),
        (dry_runs() | {"dry b2": None}, {("dry", "b")}),
        (runs() | {"heat c": None} | {n: dry(80, 30) for n in "123"}, {("wet", "c")}),
    ],
)
def test_a_point_without_a_run_that_counts_is_missing_and_not_failed(judge, table, missing):
    protocol = judge(table)
    assert with_status(protocol, "missing") == missing
    assert protocol.verdict == ("incomplete" if missing else "passed")


@pytest.mark.parametrize(
    "table",
    [
        dry_runs() | {"dry c2": dry(80, 30, percent=1.5)},
        runs() | {"again": wet(0.03, 10, 80, 30, percent=5)},
        runs() | {"between the points": wet(0.7, 100, 70, 40, percent=-5)},
        changed("c", meter_volume_l=11) | {"clock": None},
    ],
)
def test_no_good_run_or_gap_hides_a_failure(judge, table):
    assert judge(table).verdict == "failed"


def test_a_users_passport_does_not_widen_the_limits(judge, tmp_path, monkeypatch):
    (tmp_path / "own.yaml").write_text(
        "ekonom-stu-15.2: {source: own, instruments: {flow: {percent: 20}}}"
    )
    monkeypatch.setenv("HEATBOUND_PASSPORTS", str(tmp_path))
    assert judge(changed("c", meter_volume_l=11)).verdict == "failed"


def test_cooling_has_two_points_of_its_own(judge):
    gaps = [p for p in judge(duty="both").points if p.status == "missing"]
    assert [(p.series, p.delta_t_k) for p in gaps] == [("cooling", (3, 3.6)), ("cooling", (45, 55))]
    cooling = {"cool a": wet(1.45, 100, 8, 11.2), "cool b": wet(0.03, 10, 10, 60)}
    protocol = judge(runs() | cooling, duty="both")
    assert protocol.verdict == "passed"
    errors = [m.error for m in protocol.measurements if m.series == "cooling"]
    assert errors == pytest.approx([1, 1], abs=0.3)


def test_one_run_may_serve_several_checks(judge):
    table = runs() | {"a": runs()["a"] | runs()["heat a"] | runs()["clock"]}
    assert judge(table | {"heat a": None, "clock": None}).verdict == "passed"


def test_nothing_measured_in_a_wrong_room_counts(judge):
    protocol = judge(changed("c", meter_volume_l=11), air_temp_c=26)
    assert protocol.verdict == "incomplete"
    assert {m.status for m in protocol.measurements} == {"not_counted"}


def test_the_operations_and_details_are_part_of_the_verdict(judge):
    assert judge(tightness="не соответствует").verdict == "failed"
    protocol = judge(tightness=None, standard=None)
    assert (protocol.verdict, protocol.absent_details) == ("incomplete", ["standard", "tightness"])
