from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import eeg2eeg


@pytest.mark.parametrize("kind", ["discharges", "examples"])
def test_a_plots_title_lies_above_its_traces_and_their_key(kind):
    figure = eeg2eeg.Result(Path(__file__).parents[1] / "fixtures/format-1/run").plot(kind)
    (title,) = figure.texts
    box = title.get_window_extent(FigureCanvasAgg(figure).get_renderer())
    assert figure.axes[0].bbox.y1 <= box.y0 and box.y1 <= figure.bbox.y1
