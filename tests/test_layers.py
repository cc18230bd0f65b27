"""Imports run one way, also those inside functions, and take only public names."""

import ast
from pathlib import Path

import lintegrate

LAYERS = [
    *("version", "words", "errors", "scratch", "process", "kernels", "jit"),
    *("transit", "lines", "timetables", "passengers", "vehicles", "depots", "blocks"),
    *("formats", "methods", "generate", "gtfs", "day", "planning", "studies", "report"),
    *("api", "day_api", "diff_api", "__init__", "batch", "cli", "__main__"),
]
"""Each may import only itself and those before it."""

RELEASED_PATHS = {"planning/comparison.py", "planning/pareto.py"}
"""These files only keep an import path of the first release alive, and nothing in the package imports them."""

PACKAGE = Path(lintegrate.__file__).parent


def imports():
    """Each file of the package, with the dotted name of everything that it imports from the package."""
    for file in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = (module + alias.name for alias in node.names)
                yield from ((file.relative_to(PACKAGE), name) for name in names if name.startswith("lintegrate."))


def test_no_package_imports_a_later_one():
    upward = []
    for file, name in imports():
        importer, imported = file.parts[0].removesuffix(".py"), name.split(".")[1]
        if file.as_posix() in RELEASED_PATHS:
            continue
        if LAYERS.index(imported if imported in LAYERS else "__init__") > LAYERS.index(importer):
            upward.append(f"{file} imports {name}")
    assert upward == []


def test_no_private_name_is_imported():
    assert [f"{file} imports {name}" for file, name in imports() if "._" in name] == []
