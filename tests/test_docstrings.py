"""Every public class, function and method documents its arguments and result, and has an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest
from front_ends import WITH_AX
from matplotlib import pyplot

import bmo_optuna
from bmo_optuna.skopt_host.model import Model

MODULES = [bmo_optuna, *([importlib.import_module("bmo_optuna.ax")] if WITH_AX else [])]
MADE_BY_US = (bmo_optuna.Result, Model)  # Their constructors are not public.


def own_methods(kind):
    members = [getattr(kind, name) for name in vars(kind) if name == "__call__" or not name.startswith("_")]
    return [each for each in members if inspect.isfunction(each) and each.__module__ == kind.__module__]


def is_the_hosts(kind, method):
    """It belongs to a base class from a host or from Python, whose own manual shows how it is called."""
    bases = [base for base in kind.__mro__ if not base.__module__.startswith("bmo_optuna")]
    return any(method.__name__ in vars(base) for base in bases)


NAMES = [*(getattr(module, name) for module in MODULES for name in module.__all__), Model]
CLASSES = [each for each in NAMES if inspect.isclass(each)]
METHODS = [(kind, method) for kind in CLASSES for method in own_methods(kind)]
OURS = [*CLASSES, *filter(inspect.isfunction, NAMES), *(each for kind, each in METHODS if not is_the_hosts(kind, each))]
HOOKS = [each for kind, each in METHODS if is_the_hosts(kind, each) and not issubclass(kind, dict)]


def name_of(public):
    return public.__qualname__


def described(public):
    """The names under Args or Attributes, in its own docstring or that of a public base class."""
    owners = [base for base in public.__mro__ if base in CLASSES] if inspect.isclass(public) else [public]
    return {name for owner in owners for name in re.findall(r"^    \**(\w+): ", inspect.getdoc(owner), re.M)}


@pytest.mark.parametrize("public", [each for each in OURS + HOOKS if each not in MADE_BY_US], ids=name_of)
def test_the_arguments_and_the_result_are_described(public):
    signature = inspect.signature(public)
    assert set(signature.parameters) - {"self"} - described(public) == set()
    if inspect.isfunction(public):
        assert ("\nReturns:\n" in inspect.getdoc(public)) == (signature.return_annotation != "None")


@pytest.mark.parametrize("public", OURS, ids=name_of)
def test_the_example_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, name_of(public), None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert attempted
    assert not failed
