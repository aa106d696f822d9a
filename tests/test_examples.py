"""The examples, at a small budget, and every Python snippet in the README and the docs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import optunahub
import pytest

import bmo_optuna

ROOT = Path(__file__).parent.parent
EXAMPLES = {  # With their arguments, and something that each must print.
    "lightgbm_cv": (["12"], "with the recommendation: 0."),
    "model_choice": (["14"], "model = "),
    "paper_experiment": (["40", "2"], "logarithm        default       delta-regret"),
    "prune_and_stop": (["9"], " epochs"),
    "quickstart": (["12", "4", "0"], "95% interval"),
    "retune": (["8"], "With last time's study"),
    "trade_off": (["12"], "leaves"),
    "shared_seeds": (["20"], "With shared seeds, the plans of 5 searches cost 1"),
    "simulator": (["20"], "order_size = "),
    "singularities": (["60"], "Piece 1: "),
    "skopt_ask_tell": (["24"], "from 24 results"),
    "workers": (["24"], "from 24 results"),
}
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUN_ELSEWHERE = {"ax.md", "pytorch_pruning.py", "tutorial.md"}  # In tests/ax_host, and in test_tutorial.py.
SCRIPTS = [script for script in sorted(ROOT.glob("examples/*.py")) if script.name not in RUN_ELSEWHERE]


def python(*arguments, folder):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, env=os.environ | {"PYTHONUTF8": "1"}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path):
    arguments, expected = EXAMPLES[script.stem]
    assert expected in python(script, *arguments, folder=tmp_path)
    if f"saves {script.stem}.png" in script.read_text(encoding="utf-8"):
        assert (tmp_path / f"{script.stem}.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page) and page.name not in RUN_ELSEWHERE], ids=lambda page: page.name
)
def test_a_pages_snippets_run_in_order(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join([*snippets(page), "print('The end')"]), encoding="utf-8")
    assert python("page.py", folder=tmp_path).endswith("The end\n")


@pytest.mark.slow
def test_the_optunahub_package_loads_and_its_example_runs(tmp_path):
    root = ROOT / "examples" / "optunahub" / "package"
    module = optunahub.load_local_module("samplers/bmo", registry_root=str(root))
    assert module.BMOSampler is bmo_optuna.BMOSampler
    head = (root / "samplers/bmo/README.md").read_text(encoding="utf-8").split("---")[1]
    assert set(re.findall(r"^(\w+): \S", head, re.M)) == {
        "author",
        "title",
        "description",
        "tags",
        "optuna_versions",
        "license",
    }
    assert "95% interval" in python(root / "samplers/bmo/example.py", folder=tmp_path)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^):#]+)[#)]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in bmo_optuna.__all__ if f"\n| `{name}` |" not in text] == []


def test_the_list_of_examples_is_complete():
    text = (ROOT / "examples" / "README.md").read_text(encoding="utf-8")
    assert [script.name for script in ROOT.glob("examples/*.py") if f"]({script.name})" not in text] == []
