import matplotlib.pyplot as plt
import numpy as np
import pytest

import hetcp

pytestmark = pytest.mark.filterwarnings("ignore::hetcp.HetcpWarning")


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.mark.parametrize("p", [2, 6, 7])
def test_lines_up_to_six_columns_and_marks_in_both_forms(p):
    data = hetcp.simulate(200, p, change_points=[100], shift=4, rng=0)
    data[40, 0], data[150:160, 0] = 9999, np.nan
    data[:, 1] += 0.1 * np.arange(200)
    ax = hetcp.detect(data, rng=0).plot()
    assert bool(ax.images) == (p > 6)
    marks = dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
    assert {label.removesuffix("s") for label in marks} == {
        "outlier",
        "missing",
        "drift" if p > 6 else "level",
    }
    assert list(marks["outlier"].get_xdata()) == [40.5]


def test_a_huge_change_does_not_wash_out_a_small_one():
    data = hetcp.simulate(600, 20, change_points=[150, 450], shift=[[2], [1000]], rng=0)
    (image,) = hetcp.detect(data, rng=0).plot().images
    shades = image.norm(image.get_array())
    assert shades[:, 150:450].mean() - shades[:, :150].mean() > 0.05


def test_groups_share_one_scale(steps):
    axes = hetcp.detect(steps, by=np.arange(90) // 45, rng=0).plot().axes
    assert len(axes) == 3 and axes[0].images[0].norm is axes[1].images[0].norm
