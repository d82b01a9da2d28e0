"""A Hallpass on OpenLDAP, for the fields and metrics that a users file leaves empty."""

from contextlib import ExitStack
from pathlib import Path

from support.hallpass import Hallpass
from support.processes import free_port
from support.slapd import GROUPS, SUFFIX, Slapd


def on_a_directory(folder: Path, cleanup: ExitStack) -> Hallpass:
    """Its one person, lea, has a password that expires, a nested group and a group that is ignored."""
    folder.mkdir()
    slapd = Slapd(folder)
    cleanup.callback(slapd.process.stop)
    lea = slapd.add_user("lea", pwdPolicySubentry=slapd.add_policy("expiring", pwdMaxAge=90 * 24 * 3600))
    slapd.admin.add(f"cn=Nested RO,{GROUPS}", "groupOfNames", {"member": f"cn=Fundamentals,{GROUPS}"})
    slapd.admin.add(f"cn=Outside RO,{SUFFIX}", "groupOfNames", {"member": lea})

    metrics = {"listen": f"127.0.0.1:{free_port()}"}
    hallpass = Hallpass(folder / "installation", directory=slapd.settings(), metrics=metrics)
    cleanup.callback(hallpass.stop)
    return hallpass.start()
