"""Pickles of every format load, and mean what the same calls mean today."""

import pickle
import pickletools
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import pytest
from stored_objects import makers, meaning

import autovariate as av
from autovariate import storing
from autovariate.api import pickling

ARCHIVES = sorted(Path(__file__).parent.glob("format_*.zip"))


@cache
def made(name):
    return makers()[name]()


def assert_same(loaded, name):
    assert type(loaded) is type(made(name))
    assert meaning(loaded) == pytest.approx(meaning(made(name)), rel=1e-8)


@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: path.stem)
def test_stored_pickles_load(path):
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            assert_same(pickle.loads(archive.read(name)), name)


def test_an_old_pickle_loads_before_anything_is_imported():
    code = "import pickle, sys, zipfile; print(pickle.loads(zipfile.ZipFile(sys.argv[1]).read('alias')).ppf(0.4))"
    assert subprocess.check_output([sys.executable, "-c", code, ARCHIVES[0]], text=True).strip() == "3"


def test_other_code_rebuilds_from_what_the_user_gave_and_no_private_module_is_named(monkeypatch):
    stored = {name: pickle.dumps(made(name)) for name in makers() if name != "inverse"}
    monkeypatch.setattr(pickling, "_fingerprint", lambda: "a later release")
    for name, data in stored.items():
        words = [word for _, word, _ in pickletools.genops(data) if isinstance(word, str)]
        assert not [word for word in words if word.startswith("autovariate.")]
        assert_same(pickle.loads(data), name)


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storing, "FORMAT", storing.FORMAT + 1)
        data = pickle.dumps(av.sampler(av.table([1, 2])))
    with pytest.raises(av.AutovariateError, match="format 3"):
        pickle.loads(data)


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import autovariate.sampling.nonesuch  # noqa: F401
