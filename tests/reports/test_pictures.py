from dosefind.reports import pictures
from dosefind.reports.chart import Chart, Series


def test_a_picture_says_when_it_has_no_font_for_a_label(monkeypatch):
    def warns(name):
        picture = pictures.chart_picture(Chart("Weights", "", "", [Series("line", name, [1], [1])]))
        return pictures.NO_FONT.encode() in picture

    monkeypatch.setattr(pictures, "_fonts", lambda: ["DejaVu Sans"])
    assert (warns("Übelkeit"), warns("末梢神経障害")) == (False, True)
