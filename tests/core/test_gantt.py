from edsched.core.drawing import style
from edsched.core.drawing.gantt import Bar, Gantt
from edsched.core.reading.timeline import Timeline


def test_bars_that_overlap_do_not_hide_each_other():
    chart = Gantt(["Kim"], Timeline())
    for label, start, end in [("A", 0, 20), ("B", 0, 20), ("C", 10, 30), ("D", 30, 50)]:
        chart.bars.append(Bar("Kim", start, end, "#56B4E9", label))
    with style.figure(chart.width, chart.height) as figure:
        axes = figure.subplots()
        chart.draw(axes)
    heights = {text.get_text(): text.get_position()[1] for text in axes.texts}
    assert -0.5 < heights["A"] < heights["B"] < heights["C"] < 0.5 and heights["D"] == 0
