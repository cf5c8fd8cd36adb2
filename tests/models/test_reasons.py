"""A model that falls back is told which of its features is in the way."""

import pytest

from skp_models.files import solve_file

LINKS = "c1: {0} u1 - a - b <= 0\n c2: {0} u2 - b - c <= 0\n c3: {0} u3 - a - c <= 0"
GAIN, COST = "Maximize\n 5 u1 + 3 u2 + 2 u3", "Minimize\n 3 a + 2 b + 2 c"
COUNT, BINARY = "\n count: a + b + c <= 2", "Binary\n a b c u1 u2 u3"


def solved(folder, objective, rows, domains):
    (path := folder / "in.lp").write_text(f"{objective}\nSubject To\n {rows}\n{domains}\nEnd\n")
    return solve_file(str(path), [], [])


@pytest.mark.parametrize(
    ("objective", "rows", "domains", "words", "value"),
    [
        (GAIN, LINKS.format(2) + COUNT, BINARY, "'c1' asks for a second cover before the", 5),
        (
            COST + " + d",
            "c1: a + b + d >= 2\n c2: b + c + d >= 2\n c3: a + c + d >= 2\n c4: a + b + c >= 2",
            "Binary\n a b c d",
            "'c1' asks for a second cover",
            5,
        ),
        (
            COST,
            "c1: 3 a + 2 b + c >= 3\n c2: a + 4 b + 2 c >= 3\n c3: 2 a + b + 5 c >= 3",
            "Binary\n a b c",
            "'c1' sets a target for an amount",
            4,
        ),
        (
            GAIN + " - a - b - c - 9 o",
            LINKS.format(1) + "\n open: a + b + c - 9 o <= 0",
            "General\n a b c\nBinary\n o u1 u2 u3",
            "'c1' rests on integer sites",
            0,
        ),
        (GAIN, LINKS.format(1) + COUNT, "Binary\n u1 u2 u3", "which is continuous", 10),
    ],
)
def test_the_feature_is_named(tmp_path, caplog, objective, rows, domains, words, value):
    found = solved(tmp_path, objective, rows, domains)
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(value))
    assert words in caplog.text


def test_a_second_cover_is_native_once_the_first_is_required(tmp_path, caplog):
    rows = "c1: a + b - u1 >= 1\n c2: b + c - u2 >= 1\n c3: a + c - u3 >= 1" + COUNT
    found = solved(tmp_path, GAIN, rows, BINARY)
    assert (found["objective"], found["algorithm"], caplog.text) == (5, "lagrangian", "")
    assert "'c1' asks for a second cover" in str(found)
