"""Each folder imports only from those before it, as docs/layout.md says."""

import ast
from pathlib import Path

import pytest

import bmo_optuna

PACKAGE = Path(bmo_optuna.__file__).parent
HOSTS = {"optuna": "optuna_host", "skopt": "skopt_host", "sklearn": "skopt_host", "ax": "ax"}
LAYERS = [
    ["inputs"],
    ["algorithms", "guess", "results"],
    ["core", "knowledge"],
    ["core.space"],
    ["core.plays"],
    ["core.gp"],
    ["core.models"],
    ["core.data"],
    ["core.search"],
    ["core.level_set"],
    ["core.answers"],
    ["driver"],
    ["hosts"],
    ["advice", "bandit", "plots", "regret", "stopper", "optuna_host", "skopt_host", "ax"],
]
PLACES = {name: place for place, names in enumerate(LAYERS) for name in names}
FILES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")


def part_of(module):
    """The longest of the layers' names that the module's begins with."""
    return max((name for name in PLACES if f"{module}.".startswith(f"{name}.")), key=len)


def imported_on_loading(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def own_part(path):
    return part_of(".".join(path.relative_to(PACKAGE).with_suffix("").parts))


@pytest.mark.parametrize("part", PLACES)
def test_a_part_imports_only_earlier_parts_and_its_own_host(part):
    modules = [module for path in FILES if own_part(path) == part for module in imported_on_loading(path)]
    assert modules
    ours = {part_of(module.removeprefix("bmo_optuna.")) for module in modules if module.startswith("bmo_optuna.")}
    assert [other for other in ours - {part} if PLACES[other] >= PLACES[part]] == []
    assert {HOSTS.get(module.split(".")[0], part) for module in modules} == {part}
