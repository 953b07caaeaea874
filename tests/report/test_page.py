import pytest

from hhjax.report.page import day, number, percent, render_page


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.012345, "0.0123"),
        (1.2, "1.20"),
        (0.99996, "1.00"),
        (45678.9, "45,679"),
        (-3.14159, "-3.14"),
        (7, "7"),
        (0.0, "0"),
        (2e-9, "2.00e-09"),
        (float("nan"), "–"),
        (None, "–"),
    ],
)
def test_numbers_keep_three_figures(value, text):
    assert number(value) == text


def test_shares_and_days_read_as_people_write_them():
    assert [percent(0.213), percent(1), percent(0.0042)] == ["21%", "100%", "0.42%"]
    assert [day("2021-01-05"), day("1970-01-13", dated=False)] == ["5 Jan 2021", "day 12"]


def test_a_title_that_looks_like_html_stays_text(visit):
    title = "</title><script>console.log(1)</script>" + "x" * 200
    seen = visit(render_page("base.html", title=title))
    assert title in seen.text
    assert seen.faults == []


def test_the_browser_check_sees_each_kind_of_fault(visit):
    seen = visit('<img src="gone.png"><p style="width:999px">a<script>throw "no"</script>')
    kinds = {fault.split()[0] for fault in seen.faults}
    assert kinds == {"request:", "console:", "script:", "sideways", "image"}
