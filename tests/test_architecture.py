"""Imports make no circle, wherever they stand in a file, and the public names have their true types."""

import ast
import doctest
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import autovariate as av

ROOT = Path(av.__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in (ROOT / "autovariate").rglob("*.py")
}


def imported_by(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "relative imports would escape this check"
            yield from (name if (name := f"{node.module}.{a.name}") in TREES else node.module for a in node.names)


def test_imports_make_no_circle():
    graph = {name: set(imported_by(tree)) & TREES.keys() for name, tree in TREES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_only_the_top_of_the_package_imports_by_name():
    by_name = {"import_module", "__import__"}
    for name, tree in TREES.items():
        used = {getattr(node, field, None) for node in ast.walk(tree) for field in ("id", "name", "attr")}
        assert name == "autovariate" or not used & by_name, name


def test_type_checkers_see_the_names_that_load_lazily():
    [block] = [node for node in TREES["autovariate"].body if isinstance(node, ast.If)]
    declared = {alias.name: node.module for node in block.body for alias in node.names}
    assert sorted(declared) == sorted(av.__all__)
    assert all(
        f"autovariate.{home}" == declared[name]
        for home, names in av._HOMES.items()
        for name in declared.keys() & names.split()
    )


@pytest.mark.parametrize("name", sorted(set(av.__all__) - {"R", "AutovariateError"}))
def test_each_public_name_shows_a_use_that_runs(name):
    examples = doctest.DocTestParser().get_doctest(getattr(av, name).__doc__, {"av": av}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed
