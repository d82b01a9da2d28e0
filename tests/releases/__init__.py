"""What each release stored and offered, and the tests that hold today's binary to it. See README.md."""

import re
from pathlib import Path

FOLDER = Path(__file__).parent


def recordings() -> list[Path]:
    """One folder for each release, named after its commit."""
    found = sorted(path for path in FOLDER.iterdir() if re.fullmatch(r"[0-9a-f]{7,}", path.name))
    assert found, f"no release is recorded in {FOLDER}"
    return found
