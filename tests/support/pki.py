"""Keys and certificates, made by the openssl command."""

from dataclasses import dataclass
from pathlib import Path

from support.processes import run


@dataclass
class Pair:
    key: Path
    certificate: Path

    @property
    def base64(self):
        return "".join(self.certificate.read_text().splitlines()[1:-1])


def make(folder, name, issuer=None, names="", key="rsa:2048", days=90):
    pair = Pair(Path(folder, f"{name}.key"), Path(folder, f"{name}.pem"))
    command = ["openssl", "req", "-x509", "-nodes", "-days", days, "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"] if key == "ec" else ["-newkey", key]
    if issuer:
        command += ["-CA", issuer.certificate, "-CAkey", issuer.key, "-addext", "basicConstraints=CA:FALSE"]
    if names:
        command += ["-addext", f"subjectAltName={names}"]
    run(*command, "-keyout", pair.key, "-out", pair.certificate)
    return pair
