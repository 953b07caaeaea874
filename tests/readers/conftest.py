import itertools

import pytest


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Writes text or bytes to a new file, whose name tells nothing about it."""
    folder, numbers = tmp_path_factory.mktemp("inputs"), itertools.count()

    def save(content):
        path = folder / f"input{next(numbers)}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
