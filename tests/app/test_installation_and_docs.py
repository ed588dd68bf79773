"""The package as it is installed, and the commands that the docs give."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fetcard.options import OPTIONS
from support.running import ROOT, program

PATH = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}


def run(*command, cwd, env=PATH):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_demo_runs_when_installed_outside_the_checkout(tmp_path, route):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "fetcard-demo", "out"),
    )
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", "dist", ".", cwd=source)
        requirement = next((source / "dist").glob("*.whl"))
    else:
        for arguments in (
            ["init", "-q"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "x"],
        ):
            run(program("git"), *arguments, cwd=source)
        requirement = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, requirement, cwd=tmp_path)
    shutil.rmtree(source)
    (tmp_path / "extract.py").write_text("raise SystemExit('a user module was imported')")
    env = {"PYTHONPATH": str(site)}
    where = run(sys.executable, "-c", "import fetcard.templates as t; print(t.__file__)", cwd=tmp_path, env=env)
    assert where.startswith(str(site))
    assert "PASS: 34 of 34" in run(sys.executable, "-m", "fetcard", "demo", cwd=tmp_path, env=env)


def commands(text):
    return [line for line in re.findall(r"^\s*(?:- run: )?(fetcard [a-z]+ .*)$", text, re.MULTILINE) if "[" not in line]


def test_the_readmes_commands_and_the_examples(tmp_path):
    """In the order in which a new user meets them, starting from what `make demo` runs."""
    demo = [f"fetcard {line}" for line in re.findall(r'/fetcard" (demo .*)', (ROOT / "Makefile").read_text())]
    readme = (ROOT / "README.md").read_text()
    lines = demo + commands("\n".join(re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)))
    assert len(lines) >= 6
    run("sh", "-ec", "\n".join(lines), cwd=tmp_path)
    run(sys.executable, "-c", re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], cwd=tmp_path)

    shutil.copytree(tmp_path / "fetcard-demo" / "phemt" / "measurements", tmp_path / "ci" / "measurements")
    shutil.copy(ROOT / "examples" / "fetcard.toml", tmp_path / "ci")
    workflow = commands((ROOT / "examples" / "release-card.yml").read_text())
    run("sh", "-ec", "\n".join(workflow), cwd=tmp_path / "ci", env=PATH | {"GITHUB_REF_NAME": "v1.2"})
    assert "model version v1.2" in (tmp_path / "ci" / "release" / "spice" / "dut.lib").read_text()
    script = ROOT / "examples" / "release_card.py"
    assert "dB" in run(sys.executable, script, "measurements", "from-python", cwd=tmp_path / "ci")
    assert len(script.read_text().splitlines()) <= 10


def test_the_docs_name_every_option_and_have_no_dead_links():
    reference = (ROOT / "docs" / "commands.md").read_text()
    assert [option.key for option in OPTIONS if f"--{option.key}" not in reference] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
