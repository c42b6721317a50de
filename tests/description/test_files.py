"""Model files as editors save them."""

import codecs

import pytest

import kermack as km
from kermack._description.files import read_model_file

TEXT = "# café\r\nS -> I : k × S × I²\r\nI -> S : (1 – µ) * I\r\n"
ENCODINGS = {
    name: TEXT.encode(name)
    for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
} | {
    "utf-16-be, marked": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-32-be, marked": codecs.BOM_UTF32_BE + TEXT.encode("utf-32-be"),
}


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "model.txt").write_bytes(data)
        return km.define(read_model_file(tmp_path / "model.txt"))

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(read, encoding):
    assert read(ENCODINGS[encoding])(k=2, mu=0.5).rhs([3, 4]).tolist() == [-94, 94]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (TEXT.encode("utf-16")[:-1], "save it as UTF-8"),
        (b"\x81\x8d\xff", "save it as UTF-8"),
        (b"dx/dt = 1\ndy/dt = \0 22", "line 2: '.x00' has no meaning"),
        ("S -> I : β * S".encode("cp1252", "replace"), "letter may have been lost"),
        (b"", "no flow and no equation"),
    ],
)
def test_damaged_files(read, data, words):
    with pytest.raises(ValueError, match=words):
        read(data)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(100_000_000)
    with pytest.raises(ValueError, match="past the limit of 4,000,000 characters"):
        read_model_file(tmp_path / "huge.txt")
