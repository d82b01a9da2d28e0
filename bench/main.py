"""Prints the figures of docs/performance.md. Run it through scripts/bench."""

import os
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from statistics import median

import federation
import review
import setups
from rounds import Loads, medians

import measure
from servers import LOAD_CORE, Server, start_hallpass, start_simplesamlphp
from support.factors import in_the_console
from support.hallpass import Hallpass
from support.kerberos import Kdc
from support.ldap_relay import Relay
from support.postgres import Postgres
from support.samba_dc import Controller
from support.saml import App


class Bench:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self.stack, self.app = folder, stack, App(folder)
        self.start_domain("dc")

    def start_domain(self, name: str) -> None:
        (self.folder / name).mkdir()
        self.dc = Controller(self.folder / name)
        self.stack.callback(self.dc.stop)
        self.staff: list[str] = []

    def people(self, count: int) -> list[str]:
        new = [f"staff{number}" for number in range(len(self.staff), count)]
        self.dc.add_many(new, ["Fundamentals", "Public RO"])
        self.staff += new
        return self.staff[:count]

    def install(self, name: str, bits: int = 2048, **tables: dict[str, object]) -> Hallpass:
        apps = {"fundamentals": self.app.settings()}
        hallpass = Hallpass(self.folder / name, directory=self.dc.settings(), keys={"rsa_bits": bits}, apps=apps)
        self.stack.callback(hallpass.stop)
        return hallpass.configure(**tables)

    def speed(self) -> None:
        names, hallpass = self.people(400), self.install("speed")
        ours, theirs = start_hallpass(hallpass, self.app), start_simplesamlphp(self.folder / "ssp", self.dc, self.app)
        self.stack.callback(theirs.stop)
        for browsers in [1, 8]:
            compare(ours, theirs, names, browsers)
        for name, server in [("Hallpass", ours), ("SimpleSAMLphp", theirs)]:
            print(f"{name} memory: {server.mebibytes('Rss'):.1f} MiB resident, {server.mebibytes('Pss'):.1f} MiB PSS")
            server.stop()

        ours = start_hallpass(hallpass.configure(session={"recheck": "0s"}), self.app)
        medians("RSA-2048", {"Hallpass, signed in, with a recheck": lambda: measure.signed_in_ms(ours, names, 400)})
        ours.stop()

        ours = start_hallpass(self.install("default-key", 3072), self.app)
        loads = {
            "two signatures": lambda: 2 * measure.signature_ms(3072),
            "Hallpass, signed in": lambda: measure.signed_in_ms(ours, names, 400),
            "Hallpass, password": lambda: measure.password_ms(ours, names[:200]),
        }
        medians("RSA-3072", loads, rounds=3)
        ours.stop()

    def start(self) -> None:
        self.people(400)
        first, later, unasked = [], [], []
        for number in range(21):
            hallpass = self.install(f"start{number}", 3072)
            first.append(measure.start_ms(hallpass))
            later.append(measure.start_ms(hallpass))
            hallpass.query("DELETE FROM notes WHERE name = 'person for readiness'")
            unasked.append(measure.start_ms(hallpass))
        for state, times in [("the first", first), ("a later one", later), ("never asked before", unasked)]:
            alive, ready = map(median, zip(*times, strict=True))
            print(f"start, {state}: {alive:.0f} ms to /healthz, {ready:.0f} ms to /readyz")

    def exchanges(self) -> None:
        self.dc.add_groups(self.dc.add_user("joiner"), [f"Club {n}" for n in range(300)])
        relay = Relay(self.dc)
        self.stack.callback(relay.close)
        server = start_hallpass(self.install("exchanges", directory={"urls": [relay.url]}), self.app)
        for name in ["plain", "joiner"]:
            setups.exchanges(server, relay, name)
        server.stop()

    def postgres(self) -> None:
        names, postgres = self.people(400), Postgres()
        self.stack.callback(postgres.remove)
        for count in [1, 2]:
            server = {"database": postgres.new_database()}
            nodes = [self.install(f"node{number}-of-{count}", server=server) for number in range(count)]
            for node in nodes:
                node.configure(server={"base_url": nodes[0].url})
            setups.on_postgres(nodes, postgres, self.app, names)

    def factor(self) -> None:
        hallpass = self.install("factor")
        setups.with_codes(hallpass, start_hallpass(hallpass, self.app), self.people(300))
        hallpass.stop()

    def kerberos(self) -> None:
        kdc = Kdc(self.folder / "kdc")
        self.stack.callback(kdc.stop)
        tables = kdc.tables(networks=["127.0.0.0/8"])
        hallpass = Hallpass(self.folder / "kerberos", apps={"fundamentals": self.app.settings()}, **tables)
        self.stack.callback(hallpass.stop)
        setups.with_tickets(start_hallpass(hallpass, self.app), kdc.log_on("plain"))
        hallpass.stop()

    def federation(self) -> None:
        for mebibytes in [40, 195]:
            hallpass = self.install(f"federation{mebibytes}")
            federation.take_in(hallpass, start_hallpass(hallpass, self.app), mebibytes)
            hallpass.stop()

    def rush(self) -> None:
        names, server = self.people(2000), start_hallpass(self.install("rush", 3072), self.app)
        waits, took = measure.rush(server, names, 50)
        print(
            f"rush, RSA-3072: {len(waits)} of 2000 in {took:.0f} s; p50 {waits[999]:.0f} ms, p99 {waits[1979]:.0f} ms"
        )
        server.stop()

    def scale(self) -> None:
        names, servers = self.people(400), {}
        for factor in [1, 10]:
            self.dc.add_groups(self.dc.add_user(f"joiner{factor}"), [f"Set {factor}-{n}" for n in range(300 * factor)])
            apps = {
                f"app{n}": App(self.folder, f"app{n}").settings(allow=f"Set {factor}-{n}")
                for n in range(20 * factor - 1)
            }
            hallpass = self.install(f"scale{factor}", apps=apps)
            hallpass.configure(apps={"fundamentals": hallpass.settings["apps"].pop("fundamentals")})
            servers[factor] = start_hallpass(hallpass, self.app)
            measure.sign_in(servers[factor], "plain")
            many = numbers(5000 * factor)
            copies = "id || n, token_hash || n, guid || n, address, browser, started_at, seen_at, checked_at"
            rest = "password_at, factor_at, person, passkey_at, console_at, on_own_device, windows_at"
            hallpass.query(f"{many} INSERT INTO sessions SELECT {copies}, {rest} FROM sessions, numbers")
            opened = "session_id || n, app, session_index || n, name_id, name_id_format, opened_at"
            hallpass.query(f"{many} INSERT INTO participants SELECT {opened} FROM participants, numbers")
        for factor, server in servers.items():
            title = f"{5000 * factor} sign-ins, {20 * factor} apps, {300 * factor} groups"
            medians(title, scale_loads(server, names, f"joiner{factor}"), rounds=3)
            start = time.monotonic()
            measure.sign_in(server, f"joiner{factor}")
            print(f"that person waits {time.monotonic() - start:.2f} s; {server.mebibytes('Rss'):.1f} MiB resident")
            server.stop()
        hallpass = self.install("distribution", directory={"distribution_groups": True})
        server, waits = start_hallpass(hallpass, self.app), []
        for name in names[:5]:
            start = time.monotonic()
            measure.sign_in(server, name)
            waits.append(time.monotonic() - start)
        print(f"with distribution_groups, an ordinary person waits {median(waits):.2f} s")
        server.stop()

    def review(self) -> None:
        # Without the people and groups that other parts have added.
        self.start_domain("review-dc")
        logins = review.populate(self.dc)
        # Half of the apps are for everyone, and half for five teams each.
        apps = {f"app{n}": App(self.folder, f"app{n}").settings(name_id="email") for n in range(19)}
        for number, settings in enumerate(list(apps.values())[:10]):
            settings["allow"] = [f"Team {number * 5 + team}" for team in range(5)]
        hallpass = self.install("review", apps=apps, admin={"allow": "Science Faculty"})
        server = start_hallpass(hallpass, self.app)
        review.compare(hallpass, review.by_command(hallpass), logins)
        review.in_console(server, in_the_console(hallpass, "nested")[0])
        server.stop()

    def audit(self) -> None:
        hallpass = self.install("audit", admin={"allow": "Science Faculty"}).start()
        admin, _ = in_the_console(hallpass, "nested")
        columns = "at, event, person, guid, app, address, code, reference, reason, tier"
        hallpass.query(
            f"""{numbers(1_000_000)} INSERT INTO audit ({columns})
            SELECT ? - (1000000 - n) * 30000, iif(n % 20, 'grant', 'refusal'), 'staff' || (n % 2003), '',
                'app' || (n % 19), '127.0.0.1', iif(n % 20, '', 'HP302'), iif(n % 20, '', printf('%08X', n)),
                'a reason', 0 FROM numbers""",
            int(time.time() * 1000),
        )
        old = time.strftime("%Y-%m-%d", time.gmtime(time.time() - 330 * 86400))
        today = time.strftime("%Y-%m-%d", time.gmtime())
        queries = ["", "person=staff7", "app=app3&event=refusal", "event=admin", "code=HP302", "code=00000014"]
        queries += [f"since={today}&app=app3", f"until={old}", f"since={old}&until={old}", "person=staff7&app=none"]
        for page in ["", *(f"/audit?{query}" for query in queries)]:
            waits = [admin.get(f"/admin{page}").response for _ in range(5)]
            waits[0].raise_for_status()
            print(
                f"a million events, /admin{page}: {median(one.elapsed.total_seconds() for one in waits) * 1000:.0f} ms"
            )
        hallpass.stop()


def compare(ours: Server, theirs: Server, names: list[str], browsers: int) -> None:
    """Prints what each of the two spends beyond the signatures, in short rounds that follow the machine's drift."""
    batches = cycle(names[start : start + 80] for start in range(0, len(names), 80))
    loads = {
        "two signatures": lambda: 2 * measure.signature_ms(2048),
        "Hallpass, signed in": lambda: measure.signed_in_ms(ours, names, 400, browsers),
        "SimpleSAMLphp, signed in": lambda: measure.signed_in_ms(theirs, names, 120, browsers),
        "Hallpass, password": lambda: measure.password_ms(ours, next(batches), browsers),
        "SimpleSAMLphp, password": lambda: measure.password_ms(theirs, next(batches)[:40], browsers),
    }
    signatures, *totals = medians(f"RSA-2048, {browsers} browser(s)", loads, rounds=21)
    beyond = [total - signatures for total in totals]
    for kind, own, other in [("signed in", *beyond[:2]), ("password", *beyond[2:])]:
        print(f"beyond the signatures, {kind}: {own:.2f} ms against {other:.2f}, which is 1/{other / own:.1f}")


def scale_loads(server: Server, names: list[str], joiner: str) -> Loads:
    return {
        "signed in": lambda: measure.signed_in_ms(server, names, 1000),
        "password": lambda: measure.password_ms(server, names[:200]),
        "the person in all the groups, signed in": lambda: measure.signed_in_ms(server, [joiner], 1000),
        "the person in all the groups, password": lambda: measure.password_ms(server, [joiner] * 8),
    }


def numbers(count: int) -> str:
    return f"WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"


def main() -> None:
    os.sched_setaffinity(0, {LOAD_CORE})
    print(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[:1], os.cpu_count(), "cores")
    with ExitStack() as stack:
        bench = Bench(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hallpass-bench-"))), stack)
        parts = {
            "speed": bench.speed,
            "start": bench.start,
            "exchanges": bench.exchanges,
            "postgres": bench.postgres,
            "factor": bench.factor,
            "kerberos": bench.kerberos,
            "federation": bench.federation,
            "rush": bench.rush,
            "scale": bench.scale,
            "audit": bench.audit,
            "review": bench.review,
        }
        for name in sys.argv[1:] or parts:
            parts[name]()


main()
