import pytest

from isoflow.denovo.model import Model


@pytest.fixture(scope="session")
def model():
    return Model.read(None, "cpu")
