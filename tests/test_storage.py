import json

import numpy as np
import pandas as pd
import pytest

from hhjax import InputError
from hhjax.storage import new_folder, to_csv, to_json


def test_overwriting_replaces_our_files_and_keeps_the_users(tmp_path):
    with new_folder(tmp_path / "out", overwrite=False) as folder:
        (folder / "old.csv").write_text("old")
    (tmp_path / "out/notes.txt").write_text("mine")
    with new_folder(tmp_path / "out", overwrite=True) as folder:
        (folder / "new.csv").write_text("new")
    assert sorted(p.name for p in (tmp_path / "out").glob("[!.]*")) == ["new.csv", "notes.txt"]


def test_a_folder_of_other_files_is_never_overwritten(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with (
        pytest.raises(InputError, match="not an hhjax result"),
        new_folder(tmp_path, overwrite=True),
    ):
        pass


def test_formulas_stay_text_and_numbers_stay_numbers():
    assert to_csv(pd.DataFrame({"=a": ["@x"], "b": [-1]})) == "'=a,b\n'@x,-1\n"


def test_json_is_strict():
    assert json.loads(to_json({"x": np.array([1, np.inf])})) == {"x": [1, None]}
