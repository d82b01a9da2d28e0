"""The two identity providers, each kept to the server's core, and what they use of it."""

import ctypes
import itertools
import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from support import pki
from support.hallpass import Hallpass
from support.processes import Process, free_port, listens
from support.samba_dc import PASSWORD, STAFF, Controller
from support.saml import App, certificates
from visitor import Visitor

SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]


def on_server_core() -> None:
    os.sched_setaffinity(0, {SERVER_CORE})


def cpu_clock(process_id: int) -> int:
    clock = ctypes.c_int()
    if error := ctypes.CDLL(None).clock_getcpuclockid(process_id, ctypes.byref(clock)):
        raise OSError(error, os.strerror(error))
    return clock.value


@dataclass
class Server:
    processes: list[Process]
    ports: list[int]
    sso_path: str
    certificate: str
    app: App
    visitors: Iterator[int] = field(default_factory=itertools.count)

    def visitor(self) -> Visitor:
        """At each node in turn."""
        return Visitor(self.ports[next(self.visitors) % len(self.ports)], self.sso_path, self.app)

    def join(self, node: "Server") -> None:
        self.processes += node.processes
        self.ports += node.ports

    def folders(self) -> list[Path]:
        """/proc's, for each process and its children."""
        parents = [str(process.child.pid) for process in self.processes]
        children = [pid for own in parents for pid in Path(f"/proc/{own}/task/{own}/children").read_text().split()]
        return [Path("/proc", pid) for pid in parents + children]

    def cpu_seconds(self) -> float:
        """User and system time, by each process's own clock: /proc counts only in hundredths of a second."""
        return sum(time.clock_gettime(cpu_clock(int(folder.name))) for folder in self.folders())

    def mebibytes(self, measure: str) -> float:
        reports = "".join((folder / "smaps_rollup").read_text() for folder in self.folders())
        return sum(map(int, re.findall(rf"^{measure}: +(\d+)", reports, re.MULTILINE))) / 1024

    def peak_mebibytes(self) -> float:
        """The most that the first process has had resident."""
        return int(re.findall(r"VmHWM:\s+(\d+)", (self.folders()[0] / "status").read_text())[0]) / 1024

    def stop(self) -> None:
        for process in self.processes:
            process.stop()


def start_hallpass(hallpass: Hallpass, app: App) -> Server:
    hallpass.start(preexec_fn=on_server_core)
    return Server([hallpass.process], [hallpass.port], "/saml/sso", certificates(hallpass)[0], app)


def start_simplesamlphp(folder: Path, dc: Controller, app: App) -> Server:
    """As its manual sets it up, with PHP's own sessions. It sends direct groups only, which is less work."""
    folder.mkdir()
    port, pair = free_port(), pki.make(folder, "idp")
    files = {
        "config.php": f"""<?php $config = ['baseurlpath' => 'http://127.0.0.1:{port}/', 'timezone' => 'UTC',
            'certdir' => '{folder}/', 'tempdir' => '{folder}', 'metadatadir' => '{folder}/', 'secretsalt' => 'bench',
            'loggingdir' => '{folder}/', 'logging.handler' => 'file', 'logging.level' => SimpleSAML\\Logger::NOTICE,
            'enable.saml20-idp' => true, 'module.enable' => ['ldap' => true], 'store.type' => 'phpsession',
            'session.cookie.secure' => false, 'session.phpsession.savepath' => '{folder}', 'showerrors' => true];""",
        "authsources.php": f"""<?php $config = ['school' => ['ldap:LDAP', 'hostname' => '{dc.url}',
            'referrals' => false, 'attributes' => ['givenName', 'sn', 'mail', 'objectGUID', 'memberOf'],
            'attributes.binary' => ['objectGUID'], 'search.enable' => true, 'search.base' => '{STAFF}',
            'search.attributes' => ['sAMAccountName'],
            'search.username' => 'svc-sso@school.test', 'search.password' => '{PASSWORD}']];""",
        "saml20-idp-hosted.php": """<?php $metadata['urn:bench'] = ['host' => '__DEFAULT__', 'auth' => 'school',
            'privatekey' => 'idp.key', 'certificate' => 'idp.pem',
            'saml20.sign.response' => true, 'saml20.sign.assertion' => true];""",
        "saml20-sp-remote.php": f"<?php $metadata['{app.entity_id}'] = ['AssertionConsumerService' => '{app.acs}'];",
        "fpm.conf": f"""[global]\nerror_log = {folder}/fpm.log\n[idp]\nlisten = {folder}/fpm.sock\nuser = root
pm = static\npm.max_children = 2\nenv[SIMPLESAMLPHP_CONFIG_DIR] = {folder}\nenv[LDAPTLS_CACERT] = {dc.ca.certificate}
""",
        "nginx.conf": f"""daemon off; pid pid; user root; events {{}}
            http {{ access_log off; client_body_temp_path body; fastcgi_temp_path fastcgi;
              server {{ listen 127.0.0.1:{port}; root /usr/share/simplesamlphp/www;
                location ~ ^(?<script>.+?\\.php)(?<rest>/.*)?$ {{
                  include /etc/nginx/fastcgi_params; fastcgi_pass unix:{folder}/fpm.sock;
                  fastcgi_param HTTP_HOST $http_host; fastcgi_param PATH_INFO $rest if_not_empty;
                  fastcgi_param SCRIPT_FILENAME $document_root$script; }} }} }}""",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    php = [max(Path("/usr/sbin").glob("php-fpm*")), "-F", "-R", "-y", folder / "fpm.conf", "-d", "opcache.enable=1"]
    nginx = ["nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    processes = [
        Process(php, folder / "php.log", preexec_fn=on_server_core).wait_for((folder / "fpm.sock").exists),
        Process(nginx, folder / "nginx.log", preexec_fn=on_server_core).wait_for(lambda: listens(port)),
    ]
    return Server(processes, [port], "/saml2/idp/SSOService.php", pair.base64, app)
