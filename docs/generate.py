"""Write the reference pages that come from the code: python docs/generate.py"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import re
from pathlib import Path
from unittest import mock

import docstring_parser

import eegjax
from eegjax.__main__ import COMMANDS
from eegjax.config import defaults, make_config
from eegjax.config.keys import flatten
from eegjax.detection import Detection
from eegjax.methods.registry import METHODS, method_class
from eegjax.recordings.channels import DOUBLE_BANANA

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- docs/generate.py writes this page from the code. Run it after changing that. -->"
# They say where a run takes place and what was left to it, not what a method is.
UNLISTED_KEYS = ("method", "data.", "train.automatic")


def pages() -> dict[Path, str]:
    parts = {"commands.md": commands(), "python.md": python(), "defaults.md": config_defaults()}
    return {FOLDER / name: "\n\n".join([NOTICE, *texts]) + "\n" for name, texts in parts.items()}


def commands() -> list[str]:
    texts = [
        "# Commands",
        "`eegjax COMMAND --help` prints the same, and `eegjax --version` the release.",
        table(("Command", "Does"), [(f"[{n}](#{n})", does) for n, (_, does) in COMMANDS.items()]),
    ]
    for name, (module, _) in COMMANDS.items():
        parser = parser_of(module)
        # argparse has no public list of a parser's arguments.
        actions = [action for action in parser._actions if action.dest != "help"]
        needed = [spelling(a) for a in actions if a.required or not a.option_strings]
        optional = ["[FLAG...]"] * (len(needed) < len(actions))
        texts += [f"## {name}", prose(parser.description)]
        texts += [fenced("text", " ".join([parser.prog, *needed, *optional]))]
        if actions:
            rows = [(f"`{spelling(action)}`", meaning(name, action)) for action in actions]
            texts.append(table(("Argument", "Meaning"), rows))
        ending = f"Also `python -m eegjax.{module}`."
        texts.append(f"{prose(parser.epilog)} {ending}" if parser.epilog else ending)
    return texts


def parser_of(module: str) -> argparse.ArgumentParser:
    """The one that answers the command's --help."""
    patch = mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True)
    with patch as print_help, contextlib.suppress(SystemExit):
        importlib.import_module(f"eegjax.{module}").main(["--help"])
    return print_help.call_args.args[0]


def spelling(action: argparse.Action) -> str:
    value = "|".join(action.choices or ()) or action.metavar or action.dest.upper()
    if not action.option_strings:
        return {"+": f"{value}...", "?": f"[{value}]"}.get(action.nargs, value)
    return ", ".join(flag + f"={value}" * (action.nargs != 0) for flag in action.option_strings)


def meaning(command: str, action: argparse.Action) -> str:
    if not action.help:
        raise ValueError(f"eegjax {command} has no help for {spelling(action)}")
    return prose(action.help % vars(action))


def python() -> list[str]:
    texts = [
        "# Python",
        "These names are public, and later releases keep them. All other modules are internal.",
    ]
    for name in sorted(eegjax.__all__, key=str.lower):
        texts += described(f"eegjax.{name}", getattr(eegjax, name))
        if name == "detect":
            texts += described("Detection", Detection)
    return texts + described("eegjax.config.make_config", make_config)


def described(name: str, thing: object) -> list[str]:
    """A function or a class, from its signature and its docstring."""
    doc = docstring_parser.parse(inspect.getdoc(thing), docstring_parser.Style.GOOGLE)
    texts, rows = [f"## {name}"], [(each.arg_name, each.description) for each in doc.params]
    if inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        expected, heading = [each.name for each in fields if each.name[0] != "_"], "Attribute"
        if thing.__base__ is not object:
            texts.append(fenced("python", f"class {thing.__name__}({thing.__base__.__name__})"))
        rows += [
            (call(key, value), inspect.getdoc(value))
            for key, value in vars(thing).items()
            if inspect.isfunction(value) and key[0] != "_"
        ]
    else:
        expected, heading = list(inspect.signature(thing).parameters), "Argument"
        texts.append(fenced("python", call(name, thing)))
    if missing := set(expected) - {key for key, _ in rows}:
        raise ValueError(f"the docstring of {name} leaves out {', '.join(sorted(missing))}")
    texts += [prose(text) for text in (doc.short_description, doc.long_description) if text]
    if rows:
        texts.append(table((heading, "Meaning"), [(f"`{key}`", prose(text)) for key, text in rows]))
    if doc.returns:
        texts.append(f"Returns: {prose(doc.returns.description)}")
    return texts + [f"Raises `{each.type_name}`: {prose(each.description)}" for each in doc.raises]


def call(name: str, function: object) -> str:
    """Without annotations, which name internal types and print differently in each Python."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def config_defaults() -> list[str]:
    common = flatten(defaults._base_config("").to_dict())
    texts = [
        "# Defaults and presets",
        "[Configuration](configuration.md) says what the common keys mean, and each method's page "
        "those under `model`. A corpus's config may set others.",
        "## Every method",
        table(("Section", "Defaults"), by_section(common, {})),
    ]
    for name in METHODS:
        own = flatten(make_config(name, {}).to_dict())
        rows = by_section(own, common)
        for preset in method_class(name).presets:
            changed = changes(flatten(make_config(f"{name},{preset}", {}).to_dict()), own)
            rows.append((f"Preset `{preset}`", settings(changed) or "changes nothing"))
        texts += [f"## {name}", table(("Section", "Its own defaults"), rows)]
    return texts


def changes(values: dict, base: dict) -> dict:
    listed = sorted(key for key in values if not key.startswith(UNLISTED_KEYS))
    return {key: values[key] for key in listed if key not in base or base[key] != values[key]}


def by_section(values: dict, base: dict) -> list[tuple[str, str]]:
    sections: dict[str, dict] = {}
    for key, value in changes(values, base).items():
        section, dot, name = key.partition(".")
        sections.setdefault(f"`{section}`" if dot else "", {})[name or key] = value
    return [(section, settings(sections[section])) for section in sorted(sections)]


def settings(values: dict) -> str:
    return ", ".join(setting(key, value) for key, value in values.items())


def setting(key: str, value: object) -> str:
    """As a flag would give it."""
    if value == DOUBLE_BANANA:
        return f"`{key}` of the double banana"
    items = value if isinstance(value, tuple | list) else [value]
    if len(items) > 8 and all(isinstance(item, str) for item in items):
        return f"`{key}={items[0]},{items[1]},...` ({len(items)} in all)"
    words = [str(item).lower() if isinstance(item, bool) else str(item) for item in items]
    return f"`{key}={','.join(word.removesuffix('.0') for word in words)}`"


def prose(text: str) -> str:
    """Plain text as one line of Markdown, with its flags and patterns as code."""
    parts = " ".join(text.split()).split("`")
    for index in range(0, len(parts), 2):  # the others are code already
        parts[index] = re.sub(
            r"""--[\w.=:-]*\w|'[^' ]*[*^][^' ]*'|\[".*?"\]""", r"`\g<0>`", parts[index]
        )
    return "`".join(parts)


def table(heading: tuple[str, ...], rows: list[tuple[str, str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(escaped, cells))} |" for cells in lines)


def escaped(cell: str) -> str:
    return cell.replace("|", r"\|")


def fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
