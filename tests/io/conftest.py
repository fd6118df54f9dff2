import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, exactly as given, under a name that tells nothing of the format."""

    def save(content, name="file"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
