"""Routes, written as "GET /go/*". A release's source says which it has; a running binary is asked for each."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from releases.person import Person
from releases.school import School
from support.browser import Browser, Page

# Each `*` is an app. This one is the console's, and has an icon.
APP = "wiki"
# What a page needs before it shows its form.
QUERIES = {"/admin/new-app": "?kind=saml", "/admin/people": "?name=lee"}
# Posts to these are refused before they are routed, so only sending the real form shows that one is there.
GUARDED = ("/account/", "/admin/")


def declared_in(source: Path) -> set[str]:
    rust = [path.read_text() for path in sorted(source.glob("src/web/**/*.rs"))]
    templates = "".join(path.read_text() for path in source.glob("templates/**/*.html"))
    groups = {
        "main routes": [route for text in rust for route in main_routes(text)],
        "console routes": [route for text in rust for route in console_routes(text)],
        "account forms": [f"POST {path}" for path in re.findall(r'action="(/account/[\w-]+)', templates)],
        "assets": [
            f"{method} {path.replace('{}', '*')}"
            for path in re.findall(r'"(/assets/[^?"]+)\?', "".join(rust))
            for method in ["GET", "HEAD"]
        ],
    }
    for name, found in groups.items():
        assert found, f"no {name} were found in the source; has the way they are written changed?"
    return {route for found in groups.values() for route in found} - {"POST /account/*"}


def main_routes(rust: str) -> Iterator[str]:
    """From arms such as `("GET" | "HEAD", ["login"]) =>`. One that hands on the rest of a path has `..` in it."""
    for methods, pattern in re.findall(r'^ *\(("[A-Z]+"(?: \| "[A-Z]+")*), \[(.*)\]\) =>', rust, re.MULTILINE):
        if ".." not in pattern:
            yield from (f"{method} {path_of(pattern)}" for method in re.findall(r"[A-Z]+", methods))


def console_routes(rust: str) -> Iterator[str]:
    """From arms such as `["apps", id] =>`: a match under `if is_reading {`, then one for posts."""
    matches = rust.partition("if is_reading {")[2].split(" _ =>")
    for method, arms in zip(["GET", "POST"], matches, strict=False):
        for pattern in re.findall(r"^ *\[(.*)\] =>", arms, re.MULTILINE):
            yield f"{method} /admin{path_of(pattern)}".removesuffix("/")


def path_of(pattern: str) -> str:
    segments = [part.strip('"') if part.startswith('"') else "*" for part in pattern.split(", ") if part]
    return "/" + "/".join(segments)


def named_in(facts: set[str]) -> set[str]:
    return {" ".join(fact.split()[:2]) for fact in facts}


def facts(school: School, routes: set[str]) -> set[str]:
    """Asks as the administrator. A refusal is an answer; "not found" and a server's error are not."""
    ada, browser = school.people["ada"], school.browsers["ada"]
    # Only another sign-in has a form to end it.
    ada.sign_in(school.hallpass.browser())
    found = set()
    # Removing her factor comes last.
    for route in sorted(routes, key=lambda route: ("remove-factor" in route, route)):
        method, path = route.split()
        if method == "POST":
            found.update(f"{route} {fact}" for fact in post_facts(ada, browser, path, routes))
            continue
        page = ada.prove(browser.request(method, address_of(path)))
        if is_answer(page):
            found.add(f"{route} answers with {page.headers.get('content-type', 'nothing').split(';')[0]}")
    return found


def post_facts(person: Person, browser: Browser, path: str, routes: set[str]) -> Iterator[str]:
    target = path.replace("*", APP)
    if is_answer(browser.post(target, {})):
        yield "answers"
    if not path.startswith(GUARDED):
        return
    section = "/" + path.split("/")[1]
    for route in sorted(route for route in routes if route.startswith(f"GET {section}")):
        page = unlocked(person, browser, address_of(route.split()[1]))
        forms = [form for form in page.tree.xpath("//form[@method='post']") if urlsplit(form.action).path == target]
        if forms:
            # By its first button, whose name and value go with it.
            label = forms[0].xpath("normalize-space(.//button[@name])")
            if is_answer(person.prove(page.submit(label or forms[0].action))):
                yield "takes its form"
            return


def unlocked(person: Person, browser: Browser, address: str) -> Page:
    """The page, after following any link that offers to confirm who the person is."""
    page = person.open(browser, address)
    links = page.tree.xpath("//main//a[starts-with(normalize-space(), 'Confirm it is you')]/@href")
    return person.open(browser, links[0]) if links else page


def address_of(path: str) -> str:
    return path.replace("*", APP) + QUERIES.get(path, "")


def is_answer(page: Page) -> bool:
    return page.status not in [404, 405] and page.status < 500 and page.code != "HP108"
