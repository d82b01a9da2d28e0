"""The metrics, and the fields of the JSON log."""

import json
import re

import requests

from releases.interface.shapes import shape_facts
from support.hallpass import Hallpass
from support.processes import eventually

# How many refusals of one kind are logged before the rest are rationed.
BURST = 300


def metric_facts(hallpass: Hallpass) -> set[str]:
    text = requests.get(f"http://{hallpass.settings['metrics']['listen']}/metrics", timeout=30).text
    facts = {f"{name} is a {kind}" for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.MULTILINE)}
    for name, labels in re.findall(r"^(\w+)(?:\{(.*)\})? \S+$", text, re.MULTILINE):
        facts.add(f"{name} is on /metrics")
        facts.update(f"{name} has the label {label}" for label in re.findall(r'(\w+)="[^"]*"', labels))
    return facts


def log_facts(hallpass: Hallpass) -> set[str]:
    """An event's line has its kind as the message. Other messages are prose."""
    overflow_the_ration(hallpass)
    facts = set()
    for line in map(json.loads, hallpass.log.splitlines()):
        is_event = " " not in line.get("message", " ")
        facts.update(shape_facts(line["message"] if is_event else "any other line", line))
    return facts


def overflow_the_ration(hallpass: Hallpass) -> None:
    """The field `left_out` appears only after refusals have been left out of the log."""
    browser = hallpass.browser()
    for _ in range(BURST):
        browser.get("/nowhere")
    eventually(lambda: browser.get("/nowhere") and '"left_out"' in hallpass.log)
