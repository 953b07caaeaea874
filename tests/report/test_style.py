from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from hhjax.report.style import BLUE, COLOURS, band, chart, date_axis

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
COLOUR_BLINDNESS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


def texts(drawn):
    return [node.text for node in ElementTree.fromstring(drawn.svg).findall(".//{*}text")]


def test_users_text_is_neither_mathtext_nor_markup():
    with chart("t", alt="a") as drawn:
        drawn.axes.set_xlabel("$x_$ <b>&\x07 波")
    assert "$x_$ <b>& 波" in texts(drawn)


def test_the_users_own_settings_neither_matter_nor_change():
    def draw():
        with chart("t", alt="a") as drawn:
            drawn.axes.plot([1, 2], [3, 4])
        return drawn.svg

    plain = draw()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        before = matplotlib.rcParams.find_all("axes|svg|text")
        assert draw() == plain
        assert matplotlib.rcParams.find_all("axes|svg|text") == before


def test_whatever_has_a_label_enters_the_legend():
    with chart("t", alt="a") as drawn:
        band(drawn.axes, [0, 1], [0, 0], [1, 1], middle=[0.5, 0.5], label="band")
        drawn.axes.plot([0], [0], "x", color=BLUE, label="left out")
        drawn.axes.plot([0, 1], [0, 1], "--", label="trend")
        drawn.axes.bar([0], [1], label="bars")
    shapes = {key.label: key.shape for key in drawn.legend}
    assert shapes == {"band": "area", "left out": "cross", "trend": "dashed", "bars": "area"}


def test_a_log_axis_has_plain_numbers():
    with chart("t", alt="a") as drawn:
        drawn.axes.semilogy([0, 1], [1, 20_000])
    assert {"1", "100", "10k"} <= set(texts(drawn))


@pytest.mark.parametrize("days", [2, 9, 45, 88, 200, 1500, 15_000])
def test_a_date_axis_has_a_few_labels_at_any_length(days):
    with chart("t", alt="a") as drawn:
        drawn.axes.plot(np.datetime64("1918-09-02") + np.array([0, days - 1]), [0, 1])
        date_axis(drawn.axes)
    assert 2 <= len(drawn.axes.get_xticks()) <= 6


def test_an_undated_series_is_labelled_by_day_number():
    with chart("t", alt="a") as drawn:
        drawn.axes.plot(np.array([0, 60], dtype="datetime64[D]"), [0, 1])
        date_axis(drawn.axes, dated=False)
    assert "day 20" in texts(drawn)


@pytest.mark.parametrize("vision", COLOUR_BLINDNESS)
def test_colour_blind_readers_can_tell_the_first_four_colours_apart(vision):
    def closest(colours):
        linear = matplotlib.colors.to_rgba_array(colours)[:, :3] ** 2.2
        seen = np.clip(linear @ np.transpose(COLOUR_BLINDNESS[vision]), 0, 1) ** (1 / 2.2)
        return np.linalg.norm(seen[:, None] - seen, axis=-1)[np.triu_indices(len(seen), 1)].min()

    assert closest(COLOURS[:4]) > 0.2 > closest(["tab:orange", "tab:green", "tab:red"])
