import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes a file, in which | ends a line, and returns its path."""

    def save(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(
            text if isinstance(text, bytes) else text.replace("|", "\n").encode(encoding)
        )
        return path

    return save
