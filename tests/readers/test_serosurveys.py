import pytest

from hhjax import InputError
from hhjax.readers.serosurveys import read_serosurvey


@pytest.mark.parametrize(
    "text",
    [
        "date,tested,positive\n2020-12-01,2000,180\n2021-01-20,1500,300\n",
        "A survey\n\nSeropositive;Samples;Date\n300;1.500;20.01.2021\n180;2.000;01.12.2020\n",
    ],
)
def test_a_file_reads_as_the_same_rounds_in_text_do(text, tmp_path):
    (tmp_path / "survey.csv").write_text(text)
    inline = read_serosurvey("2020-12-01,2000,180; 2021-01-20,1500,300").to_pandas()
    assert inline["positive"].tolist() == [180, 300]
    assert read_serosurvey(tmp_path / "survey.csv").to_pandas().equals(inline)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("2020-12-01,100,180", "180 positive of 100 tested"),
        ("2020-12-01,2000,0.09", "whole numbers"),
        ("2020-12-01,2000", "three parts"),
    ],
)
def test_an_impossible_round_is_named(source, message):
    with pytest.raises(InputError, match=message):
        read_serosurvey(source)


@pytest.mark.parametrize("rows", ["2020-12-01,1.500E+03,120", "2020-12-01;1,500E+03;120"])
def test_three_decimals_before_an_exponent_are_no_thousands(saved, rows):
    header = "date,tested,positive".replace(",", rows[10])
    assert read_serosurvey(saved(f"{header}\n{rows}\n")).tested.tolist() == [1500]
