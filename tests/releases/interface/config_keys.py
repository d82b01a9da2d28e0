"""The keys of the configuration and the users file, and their choices, drawn from what Hallpass says of wrong ones."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from releases.school import ICON
from support import pki, receivers
from support.hallpass import Hallpass, to_toml

SAMPLE = Path(__file__).with_name("every-key.toml")
# Every file tried here has this key, so `serve` lists the faults and stops before it listens or connects.
UNKNOWN = "no_such_key"


def facts(folder: Path) -> set[str]:
    hallpass = beside_the_samples_files(folder)
    sample = tomllib.loads(SAMPLE.read_text())

    def faults_with(settings: dict) -> dict[str, str]:
        return faults(hallpass, to_toml(settings))

    found = set(choice_facts(faults_with(with_wrong_text(sample, kinds=True))))
    # A kind of app that the sample lacks is still asked for its keys.
    kinds = [fact.split()[-1] for fact in found if fact.startswith("apps.saml.kind accepts")]
    sample["apps"] = {kind: {"kind": kind} for kind in kinds} | sample["apps"]
    found.update(choice_facts(faults_with(with_wrong_text(sample, kinds=False))))
    found.update(key_facts(faults_with(with_unknown_keys(sample))))
    return found | set(key_facts(users_file_faults(hallpass), "the users file's "))


def faults_in(sample: Path, folder: Path) -> dict[str, str]:
    """What the binary finds wrong with a configuration, by place."""
    found = faults(beside_the_samples_files(folder), sample.read_text())
    del found[UNKNOWN]
    return found


def beside_the_samples_files(folder: Path) -> Hallpass:
    hallpass = Hallpass(folder)
    hallpass.environment["LINK_SECRET"] = receivers.SECRET
    pki.make(folder, "any")
    (folder / "picture.svg").write_bytes(ICON)
    (folder / "secret").write_text(receivers.SECRET)
    return hallpass


def faults(hallpass: Hallpass, text: str) -> dict[str, str]:
    hallpass.config.write_text(f"{text}\n[{UNKNOWN}]\n")
    return by_place(hallpass.fails("serve"))


def users_file_faults(hallpass: Hallpass) -> dict[str, str]:
    hallpass.configure(directory={"users_file": "users.toml"})
    (hallpass.folder / "users.toml").write_text(f"[users.NAME]\n{UNKNOWN} = 1\n")
    return by_place(hallpass.fails("user", "list"))


def by_place(output: str) -> dict[str, str]:
    found = dict(re.findall(r"^  (\S+): (.*)", output, re.MULTILINE))
    assert any(place.endswith(UNKNOWN) for place in found), f"an unknown key is not reported: {output}"
    return found


def with_unknown_keys(table: dict) -> dict:
    """Adds one to each table within, except to a secret, which would then not be read."""
    changed = dict(table)
    for key, value in table.items():
        if isinstance(value, dict) and not value.keys() & {"file", "env"}:
            changed[key] = with_unknown_keys(value) | {UNKNOWN: {}}
    return changed


def with_wrong_text(table: dict, kinds: bool) -> dict:
    """Spoils either each `kind` or all other text, since a table of the wrong kind is read no further."""
    spoilt = {}
    for key, value in table.items():
        if isinstance(value, dict):
            spoilt[key] = with_wrong_text(value, kinds)
        else:
            spoilt[key] = "?" if isinstance(value, str) and (key == "kind") == kinds else value
    return spoilt


def key_facts(found: dict[str, str], prefix: str = "") -> Iterator[str]:
    for place, message in found.items():
        _, _, keys = message.partition("this table takes ")
        if keys and place.endswith(UNKNOWN):
            yield from (f"{prefix}{place.removesuffix(UNKNOWN)}{key} is a key" for key in keys.split(", "))


def choice_facts(found: dict[str, str]) -> Iterator[str]:
    for place, message in found.items():
        _, _, choices = message.partition("is not one of ")
        yield from (f"{place} accepts {choice}" for choice in re.findall(r'"([^"]+)"', choices))
