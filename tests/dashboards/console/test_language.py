import json
import re

from dashboards.console import FOLDER
from twin.actions import COMMANDS, FAULTS

_TEXT = r'"((?:[^"\\]|\\.)*)"'


def ukrainian():
    return dict(re.findall(rf"^  {_TEXT}:\s+{_TEXT},$", (FOLDER / "core" / "uk.js").read_text("utf-8"), re.M))


def test_every_phrase_has_its_ukrainian_with_the_same_blanks():
    scripts = "".join(path.read_text("utf-8") for path in FOLDER.rglob("*.js"))
    calls = re.findall(rf"\bt\(\s*(?:[\w.]+ \? {_TEXT} : )?{_TEXT}", scripts)

    assert {phrase for call in calls for phrase in call if phrase} == set(ukrainian())
    for phrase, translation in ukrainian().items():
        assert set(re.findall(r"{\w+}", phrase)) == set(re.findall(r"{\w+}", translation))


def test_every_command_and_fault_has_a_name_in_both_languages():
    listed = re.findall(r"^  (\w+): (\[.*\]),$", (FOLDER / "core" / "words.js").read_text("utf-8"), re.M)
    named = {name for name, texts in listed if all(json.loads(texts))}

    for table in (COMMANDS, FAULTS):
        for kind, actions in table.items():
            arguments = {argument.name for action in actions.values() for argument in action.arguments}
            assert {kind, *actions, *arguments} <= named
