"""The picture of the packages, from the imports in the code, and their table, from their docstrings."""

import ast
import tomllib
from pathlib import Path

import grimp

_ROOT = Path(__file__).parents[1]
_FRAGMENT = Path(__file__).with_name("fragments") / "architecture.md"
# Nearly every package uses the first of these, and the last use nearly every package.
_FOUNDATIONS = ("core", "tariff", "storage", "render")
_FRONTS = ("cli", "web", "operations", "notebook")


def page() -> str:
    return _FRAGMENT.read_text(encoding="utf-8").format(picture=_picture(), packages=_table())


def _packages() -> list[str]:
    """From the lowest layer up, in the order that import-linter holds."""
    contracts = tomllib.loads((_ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    return [name for layer in reversed(contracts[0]["layers"]) for name in layer.split(" | ")]


def _table() -> str:
    def job(package: str) -> str:
        source = (_ROOT / "settlement" / package / "__init__.py").read_text(encoding="utf-8")
        return (ast.get_docstring(ast.parse(source)) or "").splitlines()[0].removesuffix(".")

    return "\n".join(f"| `{package}/` | {job(package)} |" for package in _packages())


def _picture() -> str:
    """An arrow from each package to those that import it, unless a longer way already leads there."""
    graph = grimp.build_graph("settlement", cache_dir=None)
    features = [package for package in _packages() if package not in _FOUNDATIONS + _FRONTS]
    builds_on: dict[str, set[str]] = {}
    arrows = []
    for package in features:
        imported = [
            other
            for other in builds_on
            if graph.direct_import_exists(
                importer=f"settlement.{package}", imported=f"settlement.{other}", as_packages=True
            )
        ]
        further = {each for other in imported for each in builds_on[other]}
        arrows += [f"    {other} --> {package}" for other in imported if other not in further]
        builds_on[package] = further | set(imported)
    return "\n".join(
        [
            "flowchart TB",
            f'  foundations["{", ".join(_FOUNDATIONS)}"] -.-> features',
            f'  features -.-> fronts["{", ".join(_FRONTS)}"]',
            "  subgraph features",
            "    direction LR",
            *arrows,
            "  end",
        ]
    )
