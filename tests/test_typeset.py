import io

import pypdf
import pytest

from heatbound.typeset import typeset


@pytest.fixture
def template(tmp_path):
    path = tmp_path / "page.typ"
    path.write_text("#for text in json(bytes(sys.inputs.data)) { page(text) }")
    return path


def test_data_stays_text(template):
    text = 'Тепло #read("page.typ") *bold* $x$'
    [page] = pypdf.PdfReader(io.BytesIO(typeset(template, [text]))).pages
    assert page.extract_text() == text


@pytest.mark.parametrize(("form", "mark"), [("pdf", b"%PDF"), ("svg", b"<svg"), ("png", b"PNG")])
def test_the_same_data_gives_the_same_bytes(template, form, mark):
    made = typeset(template, ["a"], form)
    assert mark in made[:8]
    assert made == typeset(template, ["a"], form) != typeset(template, ["b"], form)


def test_a_pdf_does_not_carry_the_time_of_day(template):
    assert pypdf.PdfReader(io.BytesIO(typeset(template, ["a"]))).metadata.creation_date.year == 1970


def test_an_image_never_loses_pages(template):
    with pytest.raises(ValueError, match="more than one page"):
        typeset(template, ["a", "b"], "png")
