"""The tools that drive Optuna, run on the recipes of docs/tools.md. They are here because they need torch."""

import os
import re
import socket
from pathlib import Path

import pytest

os.environ |= {"HF_HUB_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1", "RAY_USAGE_STATS_ENABLED": "0"}
PAGE = Path(__file__).parents[2] / "docs" / "tools.md"


@pytest.fixture(autouse=True)
def in_a_folder_and_offline(tmp_path, monkeypatch):
    def refuse(self, address):
        pytest.fail(f"A tool tried to connect to {address}.")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket.socket, "connect", refuse)


@pytest.fixture
def recipe():
    def under(heading, language="py"):
        section = PAGE.read_text(encoding="utf-8").split(f"\n## {heading}")[1]
        return re.search(rf"^```{language}\n(.*?)^```", section, re.S | re.M)[1]

    return under
