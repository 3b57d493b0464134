"""Users' text is read the same in every encoding that their programs write."""

import pytest

from fssa import InputError
from fssa.runtime.files import read_text

TEXTS = ["x_m;bed_m\n0;–20\n100;–25,5\n", "title: Storglaciären, 5 °C\n", "1 2 3\n" * 2000 + "µ\n"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, tmp_path):
    for text in TEXTS:
        (tmp_path / "a").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert read_text(tmp_path / "a") == text


def test_what_is_no_text_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"\x81\x8d\x00\xd8\x90")
    with pytest.raises(InputError, match=r"a\.csv: is not text"):
        read_text(tmp_path / "a.csv")
