"""The fields of a JSON document, with their types."""

from collections.abc import Iterator

TYPES = {
    dict: "an object",
    list: "a list",
    str: "a string",
    bool: "true or false",
    int: "an integer",
    float: "a number",
}


def shape_facts(document: str, value: object, path: str = "") -> Iterator[str]:
    """Paths are written as in jq. A field that is null in one place and a string in another has both facts."""
    yield f"{document}: {path or '.'} can be {'null' if value is None else TYPES[type(value)]}"
    if isinstance(value, dict):
        for name, item in value.items():
            yield from shape_facts(document, item, f"{path}.{name}")
    elif isinstance(value, list):
        for item in value:
            yield from shape_facts(document, item, f"{path or '.'}[]")
