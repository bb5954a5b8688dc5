"""What import-linter's contracts in pyproject.toml cannot say of the source."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import sweep
from sweep.models import MODULES

ROOT = Path(__file__).parent.parent


def imports(path):
    """Every module that a file imports: at the top, inside a function, or for its types."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = ROOT.joinpath(*node.module.split("."), alias.name)
                is_module = submodule.is_dir() or submodule.with_suffix(".py").exists()
                yield f"{node.module}.{alias.name}" if is_module else node.module


def test_no_imports_are_circular():
    graph = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): set(
            imports(path)
        )
        for package in ("sweep", "kernels")
        for path in (ROOT / package).rglob("*.py")
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("sweep.core.study") < order.index("sweep.analysis.grid.running")


def test_no_view_knows_a_model_by_name():
    # Many models have an output of this name.
    names = {*MODULES} - {"settlement"}
    for path in (ROOT / "sweep" / "views").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert not {node.value for node in nodes if isinstance(node, ast.Constant)} & names, path


def test_every_public_name_resolves():
    assert all(callable(getattr(sweep, name)) for name in sweep.__all__)
