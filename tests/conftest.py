import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder that holds nlevp/ and inputs/."""
    folder = os.environ.get("TROPVERIFY_TEST_DATA")
    if not folder:
        pytest.skip("TROPVERIFY_TEST_DATA is not set")
    return Path(folder)
