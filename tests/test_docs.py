"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from bot.cli.main import COMMANDS
from bot.protocol.protocol import parse_protocol
from instruments import BUILTIN_IDS
from instruments.loading import builtin_text
from tests.support.processes import PROMWAVE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize("page", ["docs/study.md", "docs/wording.md"])
def test_a_pages_commands_run_in_order(page, tmp_path):
    script = "\n".join(blocks(page, "sh"))
    variables = os.environ | {"PATH": f"{Path(PROMWAVE).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-e"], input=script, cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert "promwave" in script
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_example_study_file_is_accepted():
    (example,) = blocks("docs/study.md", "toml")
    files = {"study.toml": example} | {f"builtin/{name}.toml": builtin_text(name) for name in BUILTIN_IDS}
    assert [schedule.id for schedule in parse_protocol(files).settings.schedules] == [
        "weekly",
        "long",
        "closing",
    ]


def test_every_command_is_in_the_manual():
    manual = (ROOT / "docs/study.md").read_text("utf-8")
    assert [name for name in COMMANDS if not re.search(rf"`{name}[ `]", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_commands_exist(page):
    text = page.read_text("utf-8")
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert (
        set(
            re.findall(
                r"(?:`|^)promwave ([a-z]+)[ `\n]", "\n".join(re.findall("`[^`]+`", text)), re.MULTILINE
            )
        )
        <= COMMANDS.keys()
    )
