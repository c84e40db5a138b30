import pytest

from tests.readers.samples import quietly, write


@pytest.fixture
def load(tmp_path):
    """Writes a file, or a folder of them, and reads it."""
    return lambda content, **options: quietly(write(tmp_path, content), **options)
