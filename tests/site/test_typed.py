"""Site files as people type and paste them."""

import pytest

from heatbound.errors import InputError
from heatbound.site.file import read_site_file

SITE = """\
stations:
  - id: block
    name: Café 12
    timezone: Europe/Moscow
    contract: {number: 0017, address: 12.10}
meters:
  - id: "007"
    circuit: block/heating
    verified: 2024-06-30
"""


def read(text):
    return read_site_file(text.encode(), "site.yaml").site


def test_text_that_looks_like_a_number_keeps_its_digits():
    contract = read(SITE).stations[0].contract
    assert (contract.number, contract.address) == ("0017", "12.10")


@pytest.mark.parametrize(
    "text",
    [
        f"```yaml\n{SITE}```\n",
        SITE.replace(": ", ":\xa0"),
        SITE.replace("é", "e\u0301"),
        *(SITE.replace("2024-06-30", day) for day in ("30.06.2024", "6/30/2024", "20240630")),
    ],
)
def test_other_spellings_read_alike(text):
    assert read(text) == read(SITE)


@pytest.mark.parametrize(
    "text, cause",
    [
        (SITE.replace("2024-06-30", "05/06/2024"), "line 9.*the day or the month first"),
        (f"{SITE}    until: 20260115\n", "line 10.*with its offset"),
        (f"{SITE}    from: 2026\n", "line 10.*expected a date"),
        (SITE.replace("    name", "\tname"), "line 3.*not tabs"),
        (SITE.replace('"007"', "007"), "line 7.*in quotes"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
