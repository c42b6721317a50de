import pytest

import kermack as km


@pytest.fixture
def read(tmp_path):
    def read(sbml, infected=None, encoding="utf-8"):
        (tmp_path / "model.xml").write_text(str(sbml), encoding)
        return km.read_sbml(tmp_path / "model.xml", infected)

    return read
