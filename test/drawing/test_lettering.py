import numpy as np
import pytest

from trackers_ros.drawing.lettering import Labels, runs, write

WHITE = (255, 255, 255)


def written(text):
    picture = np.zeros((30, 400, 3), np.uint8)
    write(picture, text, (0, 25), WHITE)
    return picture


@pytest.mark.parametrize("names", [("Süd", "Söd"), ("Юг", "Яр"), ("شمال", "جنوب"), ("北 1", "南 1"), ("उ", "द")])
def test_names_in_any_script_can_be_told_apart(names):
    first, second = map(written, names)
    assert first.any() and (first != second).any()


def test_a_letter_that_no_font_has_is_said_and_shown_by_its_code(caplog):
    assert "".join(piece for piece, _ in runs("Юг\U00040000")) == "Юг<40000>" and "no installed font" in caplog.text


def test_labels_never_cover_each_other():
    labels, covered = Labels(np.zeros((200, 300, 3), np.uint8)), np.zeros((200, 300), int)
    for x, y in np.random.default_rng(0).integers(-20, 320, (200, 2)).tolist():
        if edges := labels.write(f"car {x}", [(x, y), (x, y + 20)], WHITE, WHITE, 12):
            covered[edges[1] : edges[3], edges[0] : edges[2]] += 1
    assert covered.max() == 1 and covered.mean() > 0.3
