import pandas as pd
import pytest

from hhjax.errors import InputError
from hhjax.readers.studies import read_study

SAME = {
    "table": "size,infected,households / 2,1,2 / 3,2,1 / 3,3,0",
    "no header": "2,1,2 / 3,2,1",
    "as saved": "My study /  / Count;HH size;No. infected / 1;3;2 / 2,0;2;1 / Total;; / Notes",
    "n as the count": "size,cases,n / 2,1,2 / 3,2,1",
    "households": "size,infected / 2,1 / 3,2 / 2,1",
    "numbered households": "household,members,cases / 1,2,1 / 2,3,2 / 3,2,1",
    "contacts": "hh_id,contacts,secondary_cases / a,1,0 / b,2,1 / c,1,0",
    "people": "household,age,infected / 7,40,1 / 7,,0 / 8,3,1 / 8,30,1 / 9,5,0 / 8,9,0 / 9,70,1",
    "people in words": "Household ID,Size,PCR result / a,2,positive / a,2,Negative / b,3,pos / "
    "b,3,POS / b,3,neg / c,2,yes / c,2,no",
    "people, one of unknown status": "hh,index_case,infected / a,1,TRUE / a,0,FALSE / b,1,TRUE / "
    "b,0,TRUE / b,0,FALSE / c,1,TRUE / c,0,FALSE / d,1,TRUE / d,0,NA",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_each_shape_gives_the_same_study(saved, text):
    study = read_study(saved(text.replace(" / ", "\n")))
    assert study.to_pandas().to_numpy().tolist() == [[2, 1, 2], [3, 2, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,infected,households / 2,1,5 / 2,3,1", "Row 3 .* more infected than members"),
        ("size,infected,households / 2,1,5 /  / 2,0,1", "Row 4 .* --design population"),
        ("household,infected / a,1 / a,0 / b,0 / b,0", "Row 4 .* --design population"),
        ("size,infected,households / 2,1,5 / 2,2,-1", "Row 3 has '-1'"),
        ("size,infected,households / 2,1,5 / 2.5,2,1", "Row 3 has '2.5'"),
        ("size,infected,households / 2,1,5 / 3,,", "Row 3 has ''"),
        ("size,infected / 2,1 / 41,2", "Row 3 .* 1 to 40"),
        ("household,infected / a,1 / a,perhaps", "Row 3 has 'perhaps'"),
        ("household,size,infected / a,3,1 / a,3,0", "size 3, but it has 2 rows"),
        ("size,infected,households / 2,1,0", "no households"),
        ("date,cases / 2020-01-01,5", "not those of a household study"),
    ],
)
def test_a_refusal_names_its_row_and_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_study(saved(text.replace(" / ", "\n")))


def test_a_population_study_keeps_households_without_a_case():
    people = pd.DataFrame(
        {
            "household": [1, 1, 2, 2, 3],
            "infected": [True, False, False, False, True],
            "arm": [*"aaaab"],
        }
    )
    study = read_study(people, design="population", where={"arm": "a"})
    assert study.to_pandas().to_numpy().tolist() == [[2, 0, 1], [2, 1, 1]]
