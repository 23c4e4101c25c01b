"""The docs' examples run, their links lead somewhere, and the reference matches the schema."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import sunkiln
from docs.make_reference import reference
from sunkiln.examples import example_names

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", text(name), re.DOTALL)


def test_the_reference_is_that_of_the_schema():
    assert text("scenario.md") == reference(), "Run python -m docs.make_reference"


def test_the_tutorial_runs(cli, write):
    for language, code in blocks("tutorial.md"):
        if language == "yaml":
            write(code.split()[1], code)
        for line in code.splitlines() if language == "sh" else ():
            words = shlex.split(line)[1:]
            done = cli(*words, "--no-report", *["--workers", 1] * (words[0] in ("size", "stress")))
            assert (done.status, "The plant cannot" in done.err) == (0, False), (line, done.err)


def test_the_python_example_runs(cli, capsys):
    cli("example", "sunny")
    ((_, code),) = blocks("commands.md")
    exec(code, {})
    assert "kiln must run but stops for 1 h" in capsys.readouterr().out
    assert Path("my_results/report.html").exists()


def test_the_tariff_examples_load(cli, write):
    cli("example", "plant")
    prices = [
        sunkiln.load(write("a.yaml", f"extends: plant.yaml\n{code}")).grid.price_per_kwh
        for _, code in blocks("inputs.md")
    ]
    assert (prices[0].adder_per_kwh, len(prices[-1].periods)) == (0.04, 2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles]


def test_each_equation_stands_under_the_name_of_its_function():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "optimizer").rglob("*.py"))
    named = re.findall(r"`(_?add_\w+)`", text("model.md") + text("paper.md"))
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []


def test_every_example_is_listed():
    assert [name for name in example_names() if f"`{name}`" not in text("commands.md")] == []


def test_the_recipes_for_rules_sources_stores_and_charges_are_all_that_it_takes(tmp_path):
    for folder in ("scenarios", "agents", "sim", "optimizer", "sunkiln", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for language, code in blocks("extending.md"):
        file, block = re.match(r"# ([\w/.]+)(?:, in (\w+))?", code).groups()
        path = tmp_path / file
        source = path.read_text(encoding="utf-8") if path.exists() else ""
        if block:
            opening = re.search(rf'class {block}\(.*?""".*?"""\n', source, re.DOTALL).group()
            path.write_text(
                source.replace(opening, opening + textwrap.indent(code, "    ")), encoding="utf-8"
            )
        else:
            path.write_text(source + code, encoding="utf-8")
        assert language == "python"
    command = [sys.executable, "-m", "pytest", "-q", "tests/test_new.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "5 passed" in done.stdout, done.stdout
