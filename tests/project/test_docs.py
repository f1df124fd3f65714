import re
import subprocess
import sys
from pathlib import Path

import pytest
from project.examples import BLOCK

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def run(page):
    command = [sys.executable, Path(__file__).with_name("examples.py"), page]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=False)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_examples_run(page):
    done = run(page)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("plugins/*/README.md"))], ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?![a-z]+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```console\n$ false\n```\n", "exited with 1"),
        ("```console\n$ echo 41\n42\n```\n", "did not print"),
        ("```console\n$ echo a b\nb ... a\n```\n", "did not print"),
        ("text\n\n```python\nx = 1\n```\n\n```python\nassert x == 2\n```\n", 'page.md", line 8'),
    ],
)
def test_a_wrong_example_is_caught(tmp_path, text, complaint):
    (tmp_path / "page.md").write_text(text)
    done = run(tmp_path / "page.md")
    assert done.returncode != 0
    assert complaint in done.stderr


def test_files_are_written_and_other_blocks_are_left_alone(tmp_path):
    blocks = [
        "toml\n# a/b.toml\nx = 1",
        "python\n# c.py\n1 / 0",
        "sh\nfalse",
        "console\n$ cat a/b.toml \\\n c.py\nx = 1\n...\n1 / 0",
    ]
    (tmp_path / "page.md").write_text("".join(f"```{block}\n```\n" for block in blocks))
    assert run(tmp_path / "page.md").returncode == 0
