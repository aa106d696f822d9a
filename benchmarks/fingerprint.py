"""Short hashes of all that a run depends on, so that no cached run outlives its problem or its optimizer."""

from __future__ import annotations

import ast
import functools
import hashlib
import importlib.metadata
from collections.abc import Iterable, Iterator
from pathlib import Path

HERE = Path(__file__).parent


def _hash(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def _file(module: str) -> Path:
    return HERE.parent / f"{module.replace('.', '/')}.py"


def _imports(module: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(_file(module).read_text())):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def _reached_from(module: str) -> list[str]:
    """The module, and the benchmarks' modules that it imports, directly or not."""
    found = [module]
    for each in found:
        found += {name for name in _imports(each) if name.startswith("benchmarks.") and _file(name).exists()} - {*found}
    return sorted(found)


def _versions() -> bytes:
    installed = {f"{each.name}=={each.version}" for each in importlib.metadata.distributions()}
    return " ".join(sorted(installed)).encode()


@functools.cache
def fingerprint(module: str) -> str:
    """Of the problems that a module of the benchmarks runs: their code, their recorded data, and the libraries."""
    modules = _reached_from(module)
    files = [*map(_file, modules), HERE / "records" / "limits.json"]
    if "benchmarks.offline.pools" in modules:
        files += sorted((HERE / "records" / "pools").iterdir())
    return _hash([*(file.read_bytes() for file in files), _versions()])


@functools.cache
def our_fingerprint() -> str:
    return _hash(file.read_bytes() for file in sorted((HERE.parent / "bmo_optuna").rglob("*.py")))
