"""A real OpenLDAP server with the password policy overlay."""

import ldap3

from support import pki
from support.processes import Process, free_port, listens

SUFFIX = "dc=school,dc=test"
PEOPLE = f"ou=people,{SUFFIX}"
GROUPS = f"ou=groups,{SUFFIX}"
PASSWORD = "Correct-Horse-7"
THRESHOLD = 6
SIZE_LIMIT = 20


class Slapd:
    def __init__(self, folder):
        self.ca = pki.make(folder, "ldap-ca")
        tls = pki.make(folder, "ldap", self.ca, "IP:127.0.0.1")
        self.port, self.tls_port = free_port(), free_port()
        schemas = "\n".join(
            f"include /etc/ldap/schema/{name}.schema" for name in ["core", "cosine", "nis", "inetorgperson"]
        )
        (folder / "slapd.conf").write_text(f"""{schemas}
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
TLSCertificateFile {tls.certificate}
TLSCertificateKeyFile {tls.key}
sizelimit {SIZE_LIMIT}
database mdb
directory {folder}
dbnosync
suffix {SUFFIX}
rootdn cn=admin,{SUFFIX}
rootpw admin
access to attrs=userPassword by self write by anonymous auth
access to * by users read
overlay ppolicy
ppolicy_default cn=policy,{SUFFIX}
ppolicy_use_lockout
""")
        urls = f"ldap://127.0.0.1:{self.port} ldaps://127.0.0.1:{self.tls_port}"
        command = ["slapd", "-d", "0", "-f", folder / "slapd.conf", "-h", urls]
        self.process = Process(command, folder / "slapd.log").wait_for(lambda: listens(self.tls_port))
        self.admin = ldap3.Connection(
            f"127.0.0.1:{self.port}",
            f"cn=admin,{SUFFIX}",
            "admin",
            auto_bind=True,
            raise_exceptions=True,
            check_names=False,
        )
        self.admin.add(SUFFIX, ["dcObject", "organization"], {"o": "School"})
        for unit in [PEOPLE, GROUPS]:
            self.admin.add(unit, "organizationalUnit")
        self.add_policy("policy")
        self.admin.add(f"cn=reader,{SUFFIX}", "person", {"sn": "Reader", "userPassword": PASSWORD})
        self.admin.add(f"cn=Fundamentals,{GROUPS}", "groupOfNames", {"member": f"cn=nobody,{SUFFIX}"})

    def settings(self, **changes):
        return {
            "kind": "ldap",
            "urls": [f"ldaps://127.0.0.1:{self.tls_port}"],
            "ca_file": str(self.ca.certificate),
            "bind_user": f"cn=reader,{SUFFIX}",
            "bind_password": PASSWORD,
            "user_base": PEOPLE,
            "group_base": GROUPS,
            **changes,
        }

    def add_policy(self, name, **more):
        policy = {"pwdAttribute": "2.5.4.35", "pwdLockout": "TRUE", "pwdMaxFailure": THRESHOLD, "pwdMustChange": "TRUE"}
        quality = {"pwdFailureCountInterval": 600, "pwdCheckQuality": 1, "pwdMinLength": 10}
        self.admin.add(f"cn={name},{SUFFIX}", ["device", "pwdPolicy"], policy | quality | more)
        return f"cn={name},{SUFFIX}"

    def add_user(self, login, member=True, **attributes):
        dn = f"uid={login},{PEOPLE}"
        names = {"cn": login, "givenName": "Léa", "sn": login.title(), "mail": f"{login}@mail.school.test"}
        posix = {"uidNumber": 1000, "gidNumber": 100, "homeDirectory": "/home"}
        classes = ["inetOrgPerson", "posixAccount", "shadowAccount"]
        self.admin.add(dn, classes, names | posix | {"userPassword": PASSWORD} | attributes)
        if member:
            self.admin.modify(f"cn=Fundamentals,{GROUPS}", {"member": [(ldap3.MODIFY_ADD, [dn])]})
        return dn

    def set(self, dn, **values):
        self.admin.modify(dn, {name: [(ldap3.MODIFY_REPLACE, [value])] for name, value in values.items()})

    def read(self, dn, attribute):
        self.admin.search(dn, "(objectClass=*)", ldap3.BASE, attributes=[attribute])
        return [value.decode() for value in self.admin.response[0]["raw_attributes"].get(attribute, [])]
