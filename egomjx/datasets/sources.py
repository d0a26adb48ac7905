"""Which of our code a cached result depends on. It is found from imports, so no list of files can go stale.

Modules are named without the package, as in `datasets.motions`.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

from egomjx import files
from egomjx.body import skeleton

_PACKAGE = Path(files.__file__).parent
_IMPORT = re.compile(r"^ *from egomjx([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _file(module: str) -> Path | None:
    stem = _PACKAGE.joinpath(*module.split("."))
    # The listing is asked, since on macOS and Windows the class `Lens` would be found as lens.py.
    if stem.parent.is_dir() and f"{stem.name}.py" in {path.name for path in stem.parent.iterdir()}:
        return stem.with_suffix(".py")
    return stem / "__init__.py" if (stem / "__init__.py").is_file() else None


def _existing(module: str) -> Path:
    if not (path := _file(module)):
        raise ModuleNotFoundError(f"egomjx.{module}")
    return path


def source(module: str) -> bytes:
    """One module's own text."""
    return _existing(module).read_bytes()


def imported(*modules: str) -> list[Path]:
    """The modules' files, and those of all that they import from this package, directly or not."""
    found, waiting = set[Path](), [_existing(module) for module in modules]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            for package, names in _IMPORT.findall(path.read_text("utf-8")):
                waiting += [_file(f"{package}.{name}") or _existing(package) for name in re.findall(r"\w+", names)]
    return sorted(found)


@cache
def version(*modules: str) -> bytes:
    """Changes whenever the humanoid does, or any code that the modules run."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in [skeleton.MJCF, *imported(*modules)])).digest()
