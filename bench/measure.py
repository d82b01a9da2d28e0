"""Loads and what they cost."""

import http.client
import re
import time
from concurrent.futures import ThreadPoolExecutor

from servers import Server, on_server_core
from support.hallpass import Hallpass
from support.processes import BINARY, Process, run
from visitor import Visitor

BROWSERS = 8


def signature_ms(bits: int) -> float:
    """CPU for one RSA signature on the server's core."""
    report = run("openssl", "speed", "-seconds", 1, "-mr", f"rsa{bits}", preexec_fn=on_server_core)
    return 1000 / float(re.findall(r"^\+F2:\d+:\d+:([\d.]+)", report, re.MULTILINE)[0])


def signed_in_ms(server: Server, names: list[str], count: int, browsers: int = BROWSERS) -> float:
    """CPU per response for people who are signed in already."""
    visitors = [server.visitor() for _ in range(browsers)]
    for number, visitor in enumerate(visitors):
        visitor.open_app(names[number % len(names)])

    def repeat(visitor: Visitor) -> None:
        visitor.connection.close()
        for _ in range(count // browsers):
            visitor.open_app()

    before = server.cpu_seconds()
    with ThreadPoolExecutor(browsers) as pool:
        list(pool.map(repeat, visitors))
    used = server.cpu_seconds() - before
    for visitor in visitors[:4]:
        visitor.verify(server.certificate)
    return used * 1000 / (count // browsers * browsers)


def sign_in(server: Server, name: str) -> Visitor:
    """From the AuthnRequest to the response, in a new browser on a new connection."""
    visitor = server.visitor()
    visitor.open_app(name)
    visitor.connection.close()
    return visitor


def password_ms(server: Server, names: list[str], browsers: int = BROWSERS) -> float:
    """CPU per password sign-in."""
    before = server.cpu_seconds()
    with ThreadPoolExecutor(browsers) as pool:
        visitors = list(pool.map(lambda name: sign_in(server, name), names))
    used = server.cpu_seconds() - before
    for visitor in visitors[:: max(1, len(visitors) // 4)]:
        visitor.verify(server.certificate)
    return used * 1000 / len(names)


def rush(server: Server, names: list[str], seconds: float) -> tuple[list[float], float]:
    """Each arrives on time, however slow the others. Returns each one's milliseconds, and the seconds in all."""
    start = time.monotonic()

    def arrive(number: int) -> tuple[float, Visitor]:
        due = start + seconds * number / len(names)
        time.sleep(max(0, due - time.monotonic()))
        visitor = sign_in(server, names[number])
        return (time.monotonic() - due) * 1000, visitor

    with ThreadPoolExecutor(100) as pool:
        results = list(pool.map(arrive, range(len(names))))
    took = time.monotonic() - start
    for _, visitor in results[::100]:
        visitor.verify(server.certificate)
    return sorted(wait for wait, _ in results), took


def start_ms(hallpass: Hallpass) -> tuple[float, float]:
    """From starting the process to a 200 at /healthz, and on to one at /readyz."""
    start = time.monotonic()
    command = [BINARY, "serve", "--config", hallpass.config]
    process = Process(command, hallpass.folder / "start.log", preexec_fn=on_server_core)

    def until_ok(path: str) -> float:
        for _ in range(5000):
            try:
                connection = http.client.HTTPConnection("127.0.0.1", hallpass.port, timeout=10)
                connection.request("GET", path)
                if connection.getresponse().status == 200:
                    return (time.monotonic() - start) * 1000
            except ConnectionError:
                time.sleep(0.001)
        raise RuntimeError(process.log)

    try:
        return until_ok("/healthz"), until_ok("/readyz")
    finally:
        process.stop()
