"""Commands, arguments and flags, as `--help` gives them. A visible alias counts as a name in its own right."""

import re
from collections.abc import Iterator

from support.processes import BINARY, run


def facts() -> set[str]:
    return set(command_facts([]))


def command_facts(words: list[str]) -> Iterator[str]:
    name = " ".join(["hallpass", *words])
    text = run(BINARY, *words, "--help")
    yield f"{name} is a command"
    yield from (f"{name} {fact}" for fact in usage_facts(re.search(r"^Usage: (.*)", text, re.MULTILINE)[1]))
    for number, (_, about) in enumerate(entries(text, "Arguments"), 1):
        yield from (f"{name} argument {number} accepts {value}" for value in noted(about, "possible values"))
    for term, about in entries(text, "Options"):
        yield from (f"{name} {fact}" for fact in flag_facts(term, about))
    for term, about in entries(text, "Commands"):
        if term != "help":
            for word in [term, *noted(about, "alias(?:es)?")]:
                yield from command_facts([*words, word])


def usage_facts(usage: str) -> Iterator[str]:
    """The usage line has `<NEEDED>` and `[OPTIONAL]` arguments, and names a flag only if that is needed."""
    if " -" not in usage:
        yield "needs no flag"
    arguments = [word for word in usage.split() if word[0] in "<[" and word != "[OPTIONS]"]
    needed = sum(word.startswith("<") for word in arguments)
    yield from (f"runs with {count} argument(s)" for count in range(needed, len(arguments) + 1))


def flag_facts(term: str, about: str) -> Iterator[str]:
    for flag in re.findall(r"(?<!\S)--?[\w-]+", term) + noted(about, "alias(?:es)?"):
        yield f"{flag} takes {'a value' if '<' in term else 'no value'}"
        yield from (f"{flag} accepts {value}" for value in noted(about, "possible values"))
        yield from (f"{flag} can be set by {setting.split('=')[0]}" for setting in noted(about, "env"))
        # A default of several words is prose, which may be reworded.
        yield from (f"{flag} defaults to {value}" for value in re.findall(r"\[default: (\S+)\]", about))


def entries(text: str, heading: str) -> list[tuple[str, str]]:
    """Each term under a heading, with its description. That may be beside it, or indented further beneath it."""
    section = re.search(rf"^{heading}:\n((?: .*\n|\n)*)", text, re.MULTILINE)
    pieces = re.split(r"^ {2,6}(?=\S)", section[1], flags=re.MULTILINE)[1:] if section else []
    pairs = [re.split(r" {2,}|\n", piece, maxsplit=1) for piece in pieces]
    return [(term, " ".join(about.split())) for term, about in pairs]


def noted(about: str, label: str) -> list[str]:
    """The items of a note such as `[aliases: one, two]`."""
    return [item for note in re.findall(rf"\[{label}: ([^\]]*)\]", about) for item in note.split(", ")]
