"""Fill the pages of the reference from the package, wherever one has ``<!-- generated: … -->``."""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from sphinx.application import Sphinx
from typer.main import get_command

import tropverify
from tropverify import testing
from tropverify.cli import app as commands


def _kind(thing: object) -> str:
    if not isinstance(thing, type):
        return "function"
    return "exception" if issubclass(thing, BaseException) else "class"


def _names(module: ModuleType, kind: str) -> Iterator[str]:
    for name in module.__all__:
        if _kind(thing := getattr(module, name)) != kind:
            continue
        # Users never call the class of a result, so its signature is left out.
        is_result = kind == "class" and not re.search("Examples|Parameters", thing.__doc__)
        yield f"### `{name}`\n\n```{{eval-rst}}\n.. currentmodule:: {module.__name__}\n"
        yield f".. auto{kind}:: {name}{'()' * is_result}"
        if kind == "class" and not is_result:
            yield "   :members:"
        yield "```\n"


def python() -> Iterator[str]:
    sections = {
        "Functions": (tropverify, "function"),
        "Classes": (tropverify, "class"),
        "Errors and warnings": (tropverify, "exception"),
        "Assertions in `tropverify.testing`": (testing, "function"),
    }
    for heading, section in sections.items():
        yield f"## {heading}\n"
        yield from _names(*section)


class _Options(list[str]):
    """Stands in for the formatter of ``--help``, and writes Markdown."""

    @contextmanager
    def section(self, heading: str) -> Iterator[None]:
        self.append(f"```{{rubric}} {heading}\n```\n")
        yield

    def write_dl(self, rows: list[tuple[str, str]]) -> None:
        self.extend(f"`{option.split(' <')[0]}`\n: {_escaped(text)}\n" for option, text in rows)


def _escaped(text: str) -> str:
    """Options are set as code, since their two hyphens would otherwise become a dash."""
    return re.sub(r"--[a-z-]+", r"`\g<0>`", re.sub(r"[*_<\[$`]", r"\\\g<0>", text))


def command_line() -> Iterator[str]:
    group: Any = get_command(commands)
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=name)
        text, _, examples = inspect.cleandoc(command.help).partition("\b")
        usage = " ".join(command.collect_usage_pieces(context))
        usage = re.sub(r"\{(.*?)(?:\.\.\.)?\}", r"\1", usage)
        yield f"## `{name}`\n\n{_escaped(text)}\n"
        yield f"```text\nUsage: tropverify {name} {usage}\n{examples}\n```\n"
        command.format_options(context, options := _Options())
        yield from options


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    parts = {"python": python, "command line": command_line}
    source[0] = re.sub(r"<!-- generated: (.*) -->", lambda m: "\n".join(parts[m[1]]()), source[0])


def _keep_mathematics(app: Sphinx, *arguments: Any) -> None:
    """In a docstring, |λ| is a modulus, and no substitution of reStructuredText."""
    lines, in_example = arguments[-1], False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[number] = re.sub(r"(``.*?``)|\|", lambda m: m[1] or r"\|", line)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill)
    app.connect("autodoc-process-docstring", _keep_mathematics)
