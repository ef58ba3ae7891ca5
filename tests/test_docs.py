"""The manual builds with no warnings. Pytest runs its code as doctests."""

import subprocess
import sys
from pathlib import Path

import idaes_shortcut

DOCS = Path(__file__).parents[1] / "docs"


def test_the_manual_builds_and_covers_every_public_name(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-b", "html", str(DOCS), str(tmp_path)]
    build = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert build.returncode == 0, build.stderr

    reference = (tmp_path / "api.html").read_text(encoding="utf-8")
    modules = {"methods": idaes_shortcut.methods, "plots": idaes_shortcut.plots}
    names = [name for name in idaes_shortcut.__all__ if name not in modules]
    names += [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    assert [name for name in names if f'id="idaes_shortcut.{name}"' not in reference] == []
