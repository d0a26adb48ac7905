import subprocess
import sys
from pathlib import Path

import pytest

from egomjx.datasets import sources


@pytest.mark.parametrize("module", ["datasets.motions", "scenes.furniture", "datasets.paired.footage"])
def test_every_file_with_code_that_python_loads_is_counted(module):
    listing = "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('egomjx.')), sep='\\n')"
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, egomjx.{module}; {listing}"], text=True)
    with_code = {path for path in map(Path, loaded.splitlines()) if "def " in path.read_text("utf-8")}
    assert len(with_code) > 10
    assert with_code <= set(sources.imported(module))


def test_code_that_a_module_never_runs_is_left_out():
    assert not [path for path in sources.imported("datasets.motions") if "methods" in path.parts[-4:]]


def test_a_module_that_has_moved_is_an_error():
    with pytest.raises(ModuleNotFoundError, match=r"egomjx\.data\.motions"):
        sources.version("data.motions")
