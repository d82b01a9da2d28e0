"""From the .deb to a verified sign-in, as the service's own user.

The package is really installed, in a mount namespace whose /etc, /usr and /var are overlays, so this machine is
left as it was. systemd does not run there: the unit is verified, and its command is run by hand.
"""

from pathlib import Path

from support import pki
from support.processes import BINARY, Process, run
from support.samba_dc import PASSWORD

PACKAGE = Path(BINARY).parents[1] / "debian/hallpass.deb"


def test_install_init_and_sign_in(install, dc, app, tmp_path, cleanup):
    mounts = []
    for folder in ["etc", "usr", "var"]:
        for layer in ["upper", "work"]:
            (tmp_path / layer / folder).mkdir(parents=True)
        layers = f"lowerdir=/{folder},upperdir={tmp_path}/upper/{folder},workdir={tmp_path}/work/{folder}"
        mounts.append(f"mount -t overlay overlay -o {layers} /{folder}")
    script = " && ".join([*mounts, "mount -t tmpfs tmpfs /run", "echo mounted", "exec sleep 600"])
    machine = Process(["unshare", "--mount", "sh", "-c", script], tmp_path / "machine.log")
    cleanup(machine.wait_for(lambda: "mounted" in machine.log).stop)
    inside = ["nsenter", "--mount", "--target", machine.child.pid, "env", "PATH=/usr/sbin:/usr/bin"]
    root = Path(f"/proc/{machine.child.pid}/root")

    run(*inside, "dpkg", "--path-include=*", "--install", PACKAGE)
    unit = next(root.glob("usr/lib/systemd/system/hallpass.service"))
    assert run(*inside, "sh", "-c", "systemd-analyze verify hallpass.service 2>&1") == ""
    run(*inside, "systemd-analyze", "security", "--offline=true", "--threshold=20", "hallpass.service")
    assert "keys switch" in run(*inside, "man", "--local-file", "/usr/share/man/man1/hallpass.1.gz")
    assert "explain" in (root / "usr/share/bash-completion/completions/hallpass").read_text()

    pair, hallpass = pki.make(tmp_path, "sso", names="IP:127.0.0.1"), install()
    for path in [pair.key, pair.certificate]:
        run(*inside, "install", "-o", "hallpass", "-m", "600", path, "/etc/hallpass")
    hallpass.ca = str(pair.certificate)
    hallpass.configure(server={"base_url": hallpass.url.replace("http", "https")}, tls={})
    answers = {
        "school": "Test College",
        "base-url": hallpass.url,
        "listen": f"127.0.0.1:{hallpass.port}",
        "tls-certificate": "/etc/hallpass/sso.pem",
        "tls-key": "/etc/hallpass/sso.key",
        "directory-url": dc.url,
        "ca-file": dc.ca.certificate,
        "bind-user": "svc-sso",
        "fundamentals-metadata": app.metadata,
    }
    said = run(*inside, "hallpass", "init", *(f"--{flag}={value}" for flag, value in answers.items()), input=PASSWORD)
    assert "Errors: 0. Warnings: 0." in said

    settings = dict(line.split("=", 1) for line in unit.read_text().splitlines() if "=" in line)
    as_service = [
        "setpriv",
        f"--reuid={settings['User']}",
        f"--regid={settings['Group']}",
        "--clear-groups",
        "--no-new-privs",
    ]
    hallpass.process = Process([*inside, *as_service, *settings["ExecStart"].split()], tmp_path / "service.log")
    hallpass.process.wait_for(hallpass.is_ready)
    assert app.sign_in(hallpass, "plain").claims["objectGUID"] == ["hHOw06DZm0yPHqKzxNXm9w=="]

    run(*inside, "hallpass", "keys", "next")
    service_user = int(run(*inside, "id", "-u", "hallpass"))
    files = [path.stat() for path in (root / "var/lib/hallpass").iterdir()]
    assert {(file.st_uid, file.st_mode & 0o777) for file in files} == {(service_user, 0o600)} and service_user != 0
    assert app.sign_in(hallpass, "plain")

    config = root / "etc/hallpass/hallpass.toml"
    config.write_text(config.read_text().replace('"fundamentals.xml"', f'"{app.metadata}"'))
    (root / "etc/hallpass/directory-ca.pem").chmod(0o600)
    said = run(*inside, "sh", "-c", "! hallpass check")
    assert "sandbox hides" in said and "unable to open /etc/hallpass/directory-ca.pem" in said
