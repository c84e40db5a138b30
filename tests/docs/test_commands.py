"""Commands that the manual names in passing, or cannot run, still name things that exist."""

import re
import shlex
from itertools import pairwise

import pytest
import typer.main

import assess
from assess.cli import app
from tests.docs.manual import PAGES, ROOT, blocks, commands, spans, text_of

COMMANDS = typer.main.get_command(app).commands


def named(program):
    inline = [(page, span) for page in PAGES for span in spans(text_of(page)) if span.startswith(f"{program} ")]
    fenced = [(block.page, words) for block in blocks("sh") for words in commands(block) if words[0] == program]
    return [*((page, shlex.split(span)) for page, span in inline), *fenced]


def flags(command):
    return {flag for option in COMMANDS[command].params for flag in (*option.opts, *option.secondary_opts)}


def test_subcommands_flags_and_examples_exist():
    examples = assess.examples()
    for page, (_, command, *rest) in named("assess"):
        if command in ("--help", "--version"):
            continue
        assert command in COMMANDS, page
        assert set(re.findall(r"--[a-z-]+", " ".join(rest))) <= flags(command), page
        for before, word in pairwise([command, *rest]):
            if before in ("run", "--example") and re.fullmatch(r"[a-z][a-z-]*", word):
                assert word in examples, page


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_flag_is_in_the_manual(command):
    assert f"assess {command}" in text_of("run-folder.md")
    written = set(re.findall(r"--[a-z-]+", " ".join(map(text_of, PAGES)).replace("--no-", "--")))
    assert {flag.replace("--no-", "--") for flag in flags(command) if flag.startswith("--")} <= written


def test_the_scripts_and_tests_behind_measured_figures_exist():
    code = "\n".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    tests = re.findall(r"def (test_\w+)", code)
    for page, words in (*named("pytest"), *named("python")):
        for before, word in pairwise(words):
            if word.startswith(("tests/", "benchmarks/")):
                assert (ROOT / word).exists(), page
            if before == "-k":
                assert any(word in name for name in tests), (page, word)


def test_the_modules_that_the_architecture_page_names_exist():
    modules = [span for span in spans(text_of("architecture.md")) if re.fullmatch(r"[\w/]+(\.py|/)", span)]
    assert modules
    assert not [name for name in modules if not (ROOT / "assess" / name).exists() and not (ROOT / name).exists()]


def test_every_public_name_is_on_the_python_page():
    assert not set(assess.__all__) - set(re.findall(r"\w+", text_of("python.md")))
