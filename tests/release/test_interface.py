"""What a release offered is still offered."""

from pathlib import Path

import pytest

from tests.release.interface import REQUIRED, offered

each_release = pytest.mark.parametrize(
    "pinned", sorted(Path(__file__).parent.glob("interface-*.txt")), ids=lambda file: file.stem
)


@pytest.fixture(scope="module")
def today():
    return set(offered())


def lines_of(pinned):
    return set(pinned.read_text("utf-8").splitlines())


@each_release
def test_no_name_argument_command_flag_key_choice_or_default_has_gone(pinned, today):
    promised = {line for line in lines_of(pinned) if not line.endswith(REQUIRED)}
    assert len(promised) > 1000
    assert sorted(promised - today) == []


@each_release
def test_nothing_more_is_required_of_what_was_there(pinned, today):
    then = lines_of(pinned)

    def owner(line):
        """The function, command or section to which a required thing belongs."""
        place = line.removesuffix(f" {REQUIRED}")
        if place.endswith(")"):
            return place.rpartition("(")[0].strip()
        # A key at the top of a file belongs to the file, which always was there.
        return place.rpartition(".")[0] or "command assess"

    assert sorted(line for line in today - then if line.endswith(REQUIRED) and owner(line) in then) == []
