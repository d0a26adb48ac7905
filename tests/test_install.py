"""An installed copy must work with nothing of the checkout in reach. Dependencies come from this environment."""

import json
import os
import subprocess
import sys

import pytest

from tests.processes import ROOT

pytestmark = pytest.mark.slow

CHECK = """
import sys, egomjx.files, train.uhc
assert all(str(path).startswith(sys.argv[1]) for path in (egomjx.files.ASSETS, train.uhc.__file__))
"""


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), "--quiet", "--no-deps"], check=True)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_package_runs_the_demo_from_another_folder(route, tmp_path):
    site, source = tmp_path / "site", f"git+{ROOT.resolve().as_uri()}"
    if route == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        (source,) = tmp_path.glob("egomjx-*.whl")
    elif not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", source, "--target", site)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site), "XLA_FLAGS": ""}, "check": True}
    subprocess.run([sys.executable, "-c", CHECK, site], **there)
    report = json.loads(subprocess.run([site / "bin/egomjx", "demo", "--json"], stdout=subprocess.PIPE, **there).stdout)
    assert report["success"]
    assert "<canvas" in (tmp_path / "demo.html").read_text()
