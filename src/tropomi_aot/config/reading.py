"""Reading a campaign file's YAML, despite tabs, typeset quotes and other slips."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.text import read_text

_MAX_BYTES = 1_000_000
_MAX_VALUES = 200_000  # aliases can blow a small file up
# What word processors and web pages put into pasted text.
_PLAIN_CHARACTERS = str.maketrans({"\u00a0": " ", "\u200b": None, "\ufeff": None})
_TYPESET_QUOTES = re.compile(
    r"(?m)(?:(?<=[:,-] )|(?<=[\[{,]))[\u201c\u201e\u2018](.*?)[\u201d\u201c\u2019](?= *($|[,\]}#]))"
)


class _Loader(yaml.SafeLoader):
    """Leaves dates and numbers as text for the settings to judge, and refuses repeated keys.

    YAML 1.1 would read the orbit 07710 as an octal number.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag in ("timestamp", "int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_campaign_file(path: Path) -> dict[str, Any]:
    """Return the keys and values of a campaign file."""
    text = read_text(path, _MAX_BYTES).translate(_PLAIN_CHARACTERS)
    text = "\n".join(line.rstrip() for line in _TYPESET_QUOTES.sub(_straight, text).split("\n"))
    text = re.sub(r"(?m)^```\w*$", "", text)  # as when it is copied from a Markdown page
    try:
        content = _parse(text, path)
    except InputError:
        if "\t" not in text:
            raise
        content = _parse_with_tabs(text, path)
    if not isinstance(content, dict):
        raise InputError(path, "holds no settings; `tropomi-aot init` writes an example")
    return content


def _parse(text: str, path: Path) -> Any:
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        raise InputError(path, f"line {line + 1} is not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(path, f"is not valid YAML: {str(error).splitlines()[0]}") from error
    _refuse_oversized(content, path)
    return content


def _parse_with_tabs(text: str, path: Path) -> Any:
    """YAML allows no tabs. Take them if it does not matter how wide an editor shows them."""
    readings, errors = [], []
    for width in (2, 4, 8):
        try:
            readings.append(_parse(text.expandtabs(width), path))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if any(reading != readings[0] for reading in readings):
        raise InputError(path, "its meaning depends on the width of a tab; use spaces alone")
    return readings[0]


def _straight(quoted: re.Match[str]) -> str:
    return "'" + quoted[1].replace("'", "''") + "'"


def overlaid(*contents: Mapping[str, Any]) -> dict[str, Any]:
    """Join the contents of campaign files, section by section. Later values win."""
    joined: dict[str, Any] = {}
    for key, value in (item for content in contents for item in content.items()):
        is_section = isinstance(value, Mapping) and isinstance(joined.get(key), Mapping)
        joined[key] = overlaid(joined[key], value) if is_section else value
    return joined


def _refuse_oversized(content: object, path: Path) -> None:
    waiting, count = [content], 0
    while waiting:
        value = waiting.pop()
        if isinstance(value, dict | list):
            waiting.extend(value.values() if isinstance(value, dict) else value)
            count += len(value)
        if count > _MAX_VALUES:
            raise InputError(path, f"holds more than the limit of {_MAX_VALUES:,} values")
