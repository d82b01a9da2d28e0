"""`/readyz` asks the controller for one person whom it knows, and does not depend on her."""

import time

import pytest

from support.processes import eventually
from support.samba_dc import DOMAIN


@pytest.fixture
def unit(dc):
    dc.db.create_ou(unit := f"OU=Ready {time.time_ns()},{DOMAIN}")
    return unit


def readiness(hallpass):
    return hallpass.browser().get("/readyz").status


def test_after_a_restart_it_reads_one_person_though_nobody_has_signed_in(install, dc, unit, relay):
    for _ in range(5):
        dc.add_user(groups=[], container=unit)
    hallpass = install(directory=dc.settings(urls=[relay.url], user_base=unit))
    entries = []
    for _ in range(2):
        before = relay.entries
        assert readiness(hallpass.start()) == 200
        hallpass.stop()
        entries.append(relay.entries - before)
    assert entries[1] == entries[0] - 4


def test_it_follows_the_directory_when_that_person_leaves(install, dc, unit):
    first = dc.add_user(container=unit)
    hallpass = install(directory=dc.settings(user_base=unit)).start()
    assert readiness(hallpass) == 200

    second = dc.add_user(container=unit)
    dc.db.delete(dc.dn(first))
    assert readiness(hallpass.restart()) == 200

    dc.db.rename(dc.dn(second), f"CN={second},CN=Users,{DOMAIN}")
    eventually(lambda: readiness(hallpass) == 503)
    time.sleep(1.1)
    assert readiness(hallpass) == 503
    (complaint,) = [line for line in hallpass.log.splitlines() if "not ready" in line]
    assert "nobody is in user_base" in complaint
    dc.add_user(container=unit)
    eventually(lambda: readiness(hallpass) == 200)
