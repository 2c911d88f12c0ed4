"""The package as `pip` installs it. Building the wheel fetches the build backend from a package index."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def install_wheel(folder):
    """Returns what to put on PYTHONPATH. Its `bin` holds the command."""
    site, pip = folder / "site", [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", site, *folder.glob("*.whl")], check=True)
    return site
