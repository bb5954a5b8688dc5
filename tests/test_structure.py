"""Imports run one way, and the public names all resolve."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import sweep

ROOT = Path(__file__).parent.parent


def imports(path):
    """Every module that a file may import when it runs, at the top or inside a function."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [
        n
        for n in tree.body
        if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = ROOT.joinpath(*node.module.split("."), alias.name)
                is_module = submodule.is_dir() or submodule.with_suffix(".py").exists()
                yield f"{node.module}.{alias.name}" if is_module else node.module


def test_kernels_know_nothing_of_the_engine():
    used = {
        name.split(".")[0] for path in (ROOT / "kernels").rglob("*.py") for name in imports(path)
    }
    assert "jax" in used
    assert not used & {"sweep", "xarray", "dask", "pint", "zarr", "pandas", "pathlib", "os"}


def test_no_imports_are_circular():
    graph = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): set(
            imports(path)
        )
        for package in ("sweep", "kernels")
        for path in (ROOT / package).rglob("*.py")
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("sweep.study") < order.index("sweep.analysis.grid.running")


def test_every_public_name_resolves():
    assert all(callable(getattr(sweep, name)) for name in sweep.__all__)
