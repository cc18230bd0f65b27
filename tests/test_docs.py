"""Runs what the manual shows: each page's `console` and `python` blocks, in order, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from lintegrate.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TIME_LIMIT, MOST_SECONDS = re.compile(r"--time-limit ([\d.]+)"), 1.0
NEEDS_A_SHELL = re.compile(r"[|<>*$&;]")


def blocks(page):
    return re.findall(r"^```(console|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(block):
    """The lines after a prompt, each with its continuation lines or its here-document. The rest is output."""
    return re.findall(r"^\$ (.*<<'EOF'\n(?:.*\n)*?EOF|(?:.*\\\n)*.*)$", block, re.MULTILINE)


def run(command):
    """Plain calls of the program run in this process, which spares each its imports. Long time limits are cut."""
    command = TIME_LIMIT.sub(lambda limit: f"--time-limit {min(float(limit[1]), MOST_SECONDS)}", command)
    if command.startswith("lintegrate ") and not NEEDS_A_SHELL.search(command):
        result = CliRunner().invoke(main, shlex.split(command.replace("\\\n", ""), comments=True)[1:])
        assert result.exit_code == 0, f"{command}\n{result.output}"
        return
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, block in blocks(page):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        assert commands(block), f"a console block needs a line that starts with $:\n{block}"
        for command in commands(block):
            run(command)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_command_and_the_solving_options():
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in main.commands if f"`{name}" not in text] == []
    own = ("int", "route", "vehicles", "evaluate", "rollout")
    flags = {flag for name in own for option in main.commands[name].params for flag in option.opts}
    assert [flag for flag in flags if flag.startswith("--") and flag not in text] == []


def test_the_manual_shows_the_shipped_make_targets():
    assert (ROOT / "lintegrate/cli/lintegrate.mk").read_text() in (ROOT / "docs/lintim.md").read_text(encoding="utf-8")
