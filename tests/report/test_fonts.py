import pytest

from lintegrate.report.parts import fonts
from lintegrate.report.parts.drawing import canvas, figure_bytes


def picture(name):
    with canvas(1, 1) as (figure, axes):
        axes.set_yticks([0], [name])
    return figure_bytes(figure, "png")


@pytest.mark.parametrize("names", [("東京駅", "大阪駅"), ("Zürich", "Zörich")])
def test_names_are_drawn_with_their_letters(names, caplog):
    """Boxes would look the same for both names."""
    if fonts.letters_without_a_font("".join(names)):
        pytest.skip("this machine has no font for these names")
    assert picture(names[0]) != picture(names[1]) and not caplog.text


def test_a_letter_that_no_font_has_is_reported(caplog):
    picture("\U0010fffd")
    assert "Install a font" in caplog.text
