"""Imports follow the table of layers in docs/architecture.md."""

import ast
import re
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
LAYERS = {
    name: set(re.findall(r"`(\w+)`", below))
    for name, below in re.findall(r"^\| `([a-z]+)` \|.*\|(.*)\|$", PAGE, re.MULTILINE)
}


def imported_names(package):
    for path in (ROOT / "ruinlib" / package).rglob("*.py"):
        parent = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), parent)
                yield from (f"{module}.{alias.name}" for alias in node.names)


def test_the_table_lists_every_package_after_those_it_uses():
    assert set(LAYERS) == {path.parent.name for path in ROOT.glob("ruinlib/*/__init__.py")}
    for index, below in enumerate(LAYERS.values()):
        assert below <= set(list(LAYERS)[:index])


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_what_its_row_says(package):
    own = {name for name in imported_names(package) if name.split(".")[0] == "ruinlib"}
    used = {name.removeprefix("ruinlib.").split(".")[0] for name in own}
    assert used - {package, "__version__"} == LAYERS[package]


def test_importing_the_library_loads_no_other_dependency():
    script = "import sys, ruinlib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    late = {
        "matplotlib",
        "tqdm",
        "python_calamine",
        "dateutil",
        "jinja2",
        "pandas",
        "scipy.stats",
        "xlrd",
    }
    assert not late & set(loaded)


def test_the_core_comes_first():
    assert list(LAYERS)[:5] == ["numerics", "laws", "models", "exact", "estimators"]


def test_files_share_a_name_only_for_the_same_question():
    names = Counter(path.stem for path in ROOT.glob("ruinlib/**/*.py"))
    shared = {name for name, count in names.items() if count > 1}
    assert shared == {"__init__", "ruin", "negative_surplus"}


def test_no_constant_has_two_definitions():
    texts = (path.read_text("utf-8") for path in ROOT.glob("ruinlib/**/*.py"))
    names = Counter(name for text in texts for name in re.findall(r"(?m)^([A-Z][A-Z_]+) = ", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_tests_mirror_the_tree():
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    packages = {path.parent for path in ROOT.glob("ruinlib/*/**/__init__.py")}
    mirrored = {path.relative_to(ROOT / "ruinlib") for path in packages}
    assert tested - {Path("book"), Path("compendium")} == mirrored


def test_the_files_that_the_page_names_exist():
    for name in re.findall(r"`([\w/]+\.(?:py|yml|json))`", PAGE):
        assert (ROOT / name).exists() or (ROOT / "ruinlib" / name).exists() or "/" not in name, name


def test_no_solver_or_estimator_asks_for_the_class_of_a_process():
    processes = r"Subordinator|Compound(Poisson|Renewal)|\wProcess\b"
    for path in (*ROOT.glob("ruinlib/exact/**/*.py"), *ROOT.glob("ruinlib/estimators/**/*.py")):
        assert not re.search(rf"isinstance\([^)]*({processes})", path.read_text("utf-8")), path
