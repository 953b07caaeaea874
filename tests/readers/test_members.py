import pandas as pd
import pytest

from hhjax import InputError
from hhjax.readers.members import read_members

NAMES = ("r_star", "attack_rate")
MEMBERS = pd.DataFrame({"r_star": [1.125, 2, 1.375], "attack_rate": [0.125, 0.25, 0]})


def read(path):
    return pd.DataFrame(read_members(path, NAMES))


@pytest.mark.parametrize(
    "options",
    [
        {"index": False},
        {"index": True},
        {"index": False, "sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"index": False, "sep": "\t", "encoding": "utf-16", "header": ["R star", "attack-rate"]},
    ],
)
def test_a_table_gives_the_same_members_however_it_was_saved(tmp_path, options):
    MEMBERS.to_csv(tmp_path / "members", **options)
    assert read(tmp_path / "members").equals(MEMBERS)


def test_a_workbook_is_read(tmp_path):
    MEMBERS.to_excel(tmp_path / "members.xlsx", index=False)
    assert read(tmp_path / "members.xlsx").equals(MEMBERS)


def test_three_decimals_beside_whole_numbers_are_no_thousands(tmp_path):
    (tmp_path / "members").write_text("r_star\n1\n1.125\n2\n")
    assert read(tmp_path / "members")["r_star"].tolist() == [1, 1.125, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r_star\tattack_rate\n1,125\t0\n1,375\t1\n", "two readings"),
        ("r_star,attack_rate\n1.1,0.2\n1.2,\n1.3,0.2\n", "Row 3 has no 'attack_rate'"),
        ("r_star,attack_rate\n1.1,0.2\n1.2,high\n1.3,0.2\n", "Row 3 has 'high'"),
        ("r_star,attack_rate\n1.1,0.2\n1.2,NA\n", "Row 3 has 'NA' .* delete the row"),
        ("r_star,Remarks\n1.1,checked\n1.2,\n", "no parameter 'Remarks'.* leave the column out"),
        ("r_star,R-star\n1.1,1.2\n", "twice"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "members").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "members")
