import math
import re
from itertools import combinations

import numpy as np
import pytest
import xlsxwriter
from scipy import stats

from heatbound.errors import InputError
from heatbound.lab.comparison.evaluate import Result, evaluate
from heatbound.lab.comparison.results import read_results

HEADINGS = "lab,point,error_percent,uncertainty_percent\n"


@pytest.fixture(scope="module")
def paper(corpus):
    """By flow: the cold-water inputs and printed results of Zaitseva and others, tables 3 to 5."""
    text = (corpus / "standards/flow-standard-comparison.txt").read_text(encoding="utf-8")

    def figures(table, row):
        lines = text.partition(f"Таблиця {table}\n")[2].partition("Таблиця")[0].splitlines()
        cells = [cell for line in lines if re.search(row, line) for cell in line.split("\t")]
        return [float(c.replace(",", ".")) for c in cells if re.fullmatch(r"-?\d,\d\d", c)]

    table_3 = np.reshape(figures(3, r"\(%\)"), (6, 3))
    table_4 = np.reshape(figures(4, "холодна"), (2, 3))
    columns = np.vstack([table_3, table_4, figures(5, "Холодна")]).T
    return {flow: (c[:4], c[4:]) for flow, c in zip((13, 25, 35), columns, strict=True)}


def as_in_the_paper(e1, u1, e2, u2):
    point = evaluate("", [Result("1", e1, u1), Result("2", e2, u2)])
    ens = point.labs["1"].en, point.labs["2"].en, point.pairs[0].en
    return point, np.array([point.reference_percent, point.uncertainty_percent, *ens])


@pytest.mark.parametrize("flow", [13, 25, 35])
def test_the_papers_figures_to_the_rounding_of_its_inputs(paper, flow):
    inputs, printed = paper[flow]
    if flow == 35:
        printed = np.where(np.arange(5) == 1, 0.06, printed)  # U_ref is misprinted as 0.03
    _, ours = as_in_the_paper(*inputs)
    assert ours[:2] == pytest.approx(printed[:2], abs=0.007)
    assert ours[2:] == pytest.approx(printed[2:], abs=0.035)


def test_the_papers_highest_flow_agrees_by_en_yet_just_fails_chi_squared(paper):
    point, _ = as_in_the_paper(*paper[35][0])
    assert (point.chi2, point.chi2_limit) == pytest.approx((3.846, 3.841), abs=5e-4)
    assert point.p_value == pytest.approx(0.0499, abs=1e-4)
    assert point.pairs[0].en < 1
    assert (point.consistent, point.largest_consistent_subset) == (False, None)


def random_results(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 9)
    errors, spreads = random.normal(0, 0.12, count), random.uniform(0.03, 0.3, count)
    # Rounded as people print them, which makes ties.
    return [Result(str(n), round(errors[n], 2), round(spreads[n], 2)) for n in range(count)]


def chi2_of(results):
    errors = np.array([result.error_percent for result in results])
    spreads = np.array([result.uncertainty_percent / 2 for result in results])
    return (((errors - np.average(errors, weights=spreads**-2)) / spreads) ** 2).sum()


def test_both_forms_of_en_and_the_p_value():
    for results in map(random_results, range(20)):
        point = evaluate("", results)
        assert point.p_value == pytest.approx(stats.chi2.sf(chi2_of(results), len(results) - 1))
        for lab in point.labs.values():
            distance = abs(lab.error_percent - point.reference_percent)
            own, common = lab.uncertainty_percent**2, point.uncertainty_percent**2
            assert lab.en == pytest.approx(distance / math.sqrt(own + common))
            assert lab.en_correlated == pytest.approx(distance / math.sqrt(own - common))


def test_the_largest_consistent_subset_is_that_of_trying_them_all():
    rivals = 0
    for results in map(random_results, range(200)):
        best = []
        for size in range(len(results), 1, -1):
            limit = stats.chi2.ppf(0.95, size - 1)
            if best := sorted(c for c in map(chi2_of, combinations(results, size)) if c <= limit):
                break
        point = evaluate("", results)
        found = [each for each in (point.largest_consistent_subset, point.rival_subset) if each]
        assert [len(each.labs) for each in found] == [size] * len(best[:2])
        assert [each.chi2 for each in found] == pytest.approx(best[:2], abs=1e-8)
        rivals += len(found) == 2
    assert rivals > 10


def test_one_laboratory_agrees_with_nobody():
    point = evaluate("", [Result("A", 0.1, 0.05)])
    assert (point.consistent, point.labs["A"].en, point.largest_consistent_subset) == (None,) * 3


def test_a_table_as_people_save_it(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text(
        "Сличения, 2026\n\nLab;Point;Error, %;Uncertainty (%);Comment\n"
        "Первая лаборатория;13;0,12 %;±0,06;\n;;;;\nB;13,0;-0,1;0,3;late\nb;25;0;0,3\nC;25;-;-\n"
        "Среднее;13;0,01;0,2\n",
        encoding="cp1251",
    )
    points, warnings = read_results(path, None)
    assert points == {
        "13": [Result("Первая лаборатория", 0.12, 0.06), Result("B", -0.1, 0.3)],
        "25": [Result("B", 0, 0.3)],
    }
    assert warnings == [
        'columns left out: "Comment"',
        *(f"line {n} is no laboratory's result, and is left out" for n in (8, 9)),
        'only one laboratory has a result at "25"',
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row has the headings"),
        (HEADINGS, "there are no results"),
        (HEADINGS + "A,1,0.1,0", "line 2: uncertainty_percent must be above zero"),
        (HEADINGS + "A,1,,0.1", "line 2 has no error_percent"),
        (HEADINGS + "A,,0.1,0.1", "line 2 has no point"),
        (HEADINGS + "A,1,inf,0.1", "not a plain number"),
        (HEADINGS + "A,1,0,1,0,3", "more cells than there are headings"),
        (HEADINGS + '"A,1,0.1,0.1\nB,1,0.1,0.1', "quotation mark"),
        (HEADINGS + "A,1,0.1,0.1\na,1,0.2,0.1", "line 3: .* second result"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "results.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_results(tmp_path / "results.csv", None)


@pytest.mark.parametrize(("shown", "is_refused"), [("0.000%", True), (10, True), ('0"%"', False)])
def test_cells_that_store_a_hundredth_of_what_they_show(tmp_path, shown, is_refused):
    path = tmp_path / "results.xlsx"
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, HEADINGS.split(","))
        sheet.write_row(1, 0, ["A", 0.5])
        sheet.write_row(1, 2, [0.0012, 0.0006], workbook.add_format({"num_format": shown}))
    if is_refused:
        with pytest.raises(InputError, match="formatted as percentages"):
            read_results(path, None)
    else:
        assert read_results(path, None)[0] == {"0.5": [Result("A", 0.0012, 0.0006)]}
