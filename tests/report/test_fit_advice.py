import re


def test_the_report_of_cases_alone_sizes_a_household_study(small_fit):
    page = (small_fit / "report.html").read_text(encoding="utf-8")
    found = re.search(r"What to collect next.*?A study of about (\d+) households", page, re.DOTALL)
    # 1.96² a (1 - a) / 0.02² over 3.03 housemates, for an attack rate from 0.1 to 0.5
    assert 280 < int(found[1]) <= 800
