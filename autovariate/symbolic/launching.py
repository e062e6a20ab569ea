"""The command that starts a second Python with this one's modules."""

import json
import os
import re
import sys
from pathlib import Path

# Each module comes from where the parent found it: `sys.path` and the working directory may have changed since.
_BOOT = """
import importlib.machinery, json, sys
parent, sys.path[:], homes = json.loads(sys.argv[1])
home_of = {name: folder for folder, names in homes.items() for name in names}
class AsInParent:
    def find_spec(name, path=None, target=None):
        return importlib.machinery.PathFinder.find_spec(name, [home_of[name]]) if name in home_of else None
sys.meta_path.insert(0, AsInParent)
from autovariate.symbolic.worker import main
main(parent)
"""


def command() -> list[str]:
    """Raises OSError if this program has no interpreter that can be run."""
    # Relative entries go last, so that a file in the working directory cannot pass for a library.
    path = sorted((entry for entry in sys.path if isinstance(entry, str)), key=lambda entry: not os.path.isabs(entry))
    return [_interpreter(), "-P", "-c", _BOOT, json.dumps([os.getpid(), path, _homes()])]


def _interpreter() -> str:
    """The installation's own comes first: where Python is embedded, `sys.executable` is the host program."""
    if getattr(sys, "frozen", False):
        raise OSError("a frozen program has no Python to start.")
    name = f"python{sys.version_info.major}.{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"
    places = ("Scripts/python.exe", "python.exe") if sys.platform == "win32" else (f"bin/{name}",)
    found = [Path(prefix, place) for prefix in (sys.exec_prefix, sys.base_exec_prefix) for place in places]
    if re.fullmatch(r"(python|pypy)[\d.]*[dtw]*(\.exe)?", (given := Path(sys.executable or "")).name, re.IGNORECASE):
        found.append(given)
    for program in found:
        if os.access(program, os.X_OK):
            return str(program)
    raise OSError("no Python interpreter was found.")


def _homes() -> dict[str, list[str]]:
    """The top-level modules that are loaded, by the folder that holds them."""
    homes: dict[str, list[str]] = {}
    for name, module in sys.modules.copy().items():
        spec = None if "." in name else getattr(module, "__spec__", None)
        if spec and spec.name == name and spec.has_location:
            place = spec.origin if spec.submodule_search_locations is None else os.path.dirname(spec.origin)
            homes.setdefault(os.path.dirname(place), []).append(name)
    return homes
