"""Service providers that are whole servers: Shibboleth SP, mod_auth_mellon and SimpleSAMLphp."""

import html

from lxml import etree

from support.processes import Process, listens
from support.saml import METADATA, NAMESPACES, POST, PROTOCOL, REDIRECT, key_descriptor
from vendors.base import Vendor

MODULES = ["mpm_prefork", "authn_core", "authz_core", "authz_user", "alias", "cgi", "mime"]


class Apache(Vendor):
    login_path, whoami_path = "/private/whoami", "/private/whoami"

    def run_apache(self, module, directives, variable):
        script = self.folder / "whoami"
        script.write_text(f"""#!/bin/sh\nprintf 'content-type: application/json\\n\\n"%s"' "${variable}"\n""")
        script.chmod(0o755)
        (self.folder / "bye").write_text("bye")
        self.pair.key.chmod(0o644)
        modules = [(f"{name}_module", f"mod_{name}.so") for name in MODULES] + [module]
        loads = "\n".join(f"LoadModule {name} /usr/lib/apache2/modules/{file}" for name, file in modules)
        (self.folder / "httpd.conf").write_text(f"""{loads}
ServerName {self.url}
Listen {self.host}:{self.port}
User www-data
Group www-data
StartServers 1
MinSpareServers 1
PidFile httpd.pid
ErrorLog httpd.log
TypesConfig /dev/null
DocumentRoot {self.folder}
ScriptAlias /private/whoami {script}
{directives}
""")
        command = ["apache2", "-d", self.folder, "-f", "httpd.conf", "-DFOREGROUND"]
        server = Process(command, self.folder / "httpd.log").wait_for(lambda: listens(self.port, self.host))
        self.cleanup(server.stop, 15)


class Shibboleth(Apache):
    metadata_path, logout_path = "/Shibboleth.sso/Metadata", "/Shibboleth.sso/Logout?return=/bye"

    def start(self):
        idp = etree.parse(str(self.idp_metadata)).getroot().get("entityID")
        config, socket = self.folder / "shibboleth2.xml", self.folder / "shibd.sock"
        logger = self.folder / "logger"
        logger.write_text("log4j.rootCategory=WARN, out\nlog4j.appender.out=org.apache.log4j.ConsoleAppender\n")
        config.write_text(f"""<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" logger="{logger}">
  <UnixListener address="{socket}"/>
  <ApplicationDefaults entityID="{self.url}/shibboleth" signing="{str(self.secure).lower()}">
    <Sessions handlerSSL="false" cookieProps="http" relayState="ss:mem" redirectLimit="exact" checkAddress="false">
      <SSO entityID="{idp}">SAML2</SSO>
      <Logout asynchronous="false">SAML2</Logout>
      <Handler type="MetadataGenerator" Location="/Metadata" signing="false"/>
    </Sessions>
    <MetadataProvider type="XML" validate="true" path="{self.idp_metadata}"/>
    <AttributeExtractor type="XML">
      <Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map"><Attribute name="urn:oid:2.5.4.4" id="sn"/></Attributes>
    </AttributeExtractor>
    <CredentialResolver type="File" key="{self.pair.key}" certificate="{self.pair.certificate}"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>""")
        daemon = Process(["shibd", "-F", "-f", "-c", config], self.folder / "shibd.log").wait_for(socket.exists)
        self.cleanup(daemon.stop)
        directives = f"""ShibConfig {config}
<Location /private>
  AuthType shibboleth
  ShibRequestSetting requireSession 1
  Require shib-session
</Location>"""
        self.run_apache(("mod_shib", "mod_shib.so"), directives, "sn")


class Mellon(Apache):
    metadata_path, logout_path = "/mellon/metadata", "/mellon/logout?ReturnTo=/bye"

    def surname(self, traveller):
        """mellon hands values on as XML text."""
        return (value := super().surname(traveller)) and html.unescape(value)

    def start(self):
        own = self.folder / "mellon.xml"
        own.write_text(f"""<EntityDescriptor xmlns="{METADATA}" entityID="{self.url}/mellon">
  <SPSSODescriptor protocolSupportEnumeration="{PROTOCOL}" AuthnRequestsSigned="{str(self.secure).lower()}">
    {key_descriptor(self.pair, "signing")}{key_descriptor(self.pair, "encryption")}
    <SingleLogoutService Binding="{REDIRECT}" Location="{self.url}/mellon/logout"/>
    <AssertionConsumerService index="0" Binding="{POST}" Location="{self.url}/mellon/postResponse"/>
  </SPSSODescriptor>
</EntityDescriptor>""")
        directives = f"""MellonLockFile {self.folder}/mellon.lock
<Location />
  MellonEnable info
  MellonEndpointPath /mellon
  MellonSPMetadataFile {own}
  MellonSPPrivateKeyFile {self.pair.key}
  MellonSPCertFile {self.pair.certificate}
  MellonIdPMetadataFile {self.idp_metadata}
  MellonSetEnv sn urn:oid:2.5.4.4
</Location>
<Location /private>
  AuthType Mellon
  MellonEnable auth
  Require valid-user
</Location>"""
        self.run_apache(("auth_mellon_module", "mod_auth_mellon.so"), directives, "MELLON_sn")


class SimpleSamlPhp(Vendor):
    metadata_path = "/module.php/saml/sp/metadata.php/sp"

    def start(self):
        idp = etree.parse(str(self.idp_metadata)).xpath("string(/md:*/@entityID)", namespaces=NAMESPACES)
        secure = str(self.secure).lower()
        (self.folder / "config.php").write_text(f"""<?php $config = [
  'baseurlpath' => '{self.url}/', 'certdir' => '{self.folder}/', 'tempdir' => '{self.folder}', 'timezone' => 'UTC',
  'secretsalt' => 'test', 'logging.handler' => 'errorlog', 'showerrors' => true, 'store.type' => 'phpsession',
  'session.cookie.secure' => false, 'session.phpsession.savepath' => '{self.folder}', 'trusted.url.domains' => null,
  'metadata.sources' => [['type' => 'xml', 'file' => '{self.idp_metadata}']],
];""")
        (self.folder / "authsources.php").write_text(f"""<?php $config = ['sp' => [
  'saml:SP', 'idp' => '{idp}', 'privatekey' => 'sp.key', 'certificate' => 'sp.pem', 'validate.logout' => true,
  'redirect.sign' => {secure}, 'assertion.encryption' => {secure},
]];""")
        (self.folder / "router.php").write_text("""<?php
$path = parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH);
if (str_starts_with($path, '/module.php')) return false;
require '/usr/share/simplesamlphp/lib/_autoload.php';
$auth = new SimpleSAML\\Auth\\Simple('sp');
if ($path === '/login') $auth->requireAuth();
if ($path === '/logout') $auth->logout('/bye');
echo json_encode($auth->getAttributes()['urn:oid:2.5.4.4'][0] ?? null);
""")
        command = [
            "php",
            "-S",
            f"{self.host}:{self.port}",
            "-t",
            "/usr/share/simplesamlphp/www",
            self.folder / "router.php",
        ]
        environment = {"SIMPLESAMLPHP_CONFIG_DIR": str(self.folder), "PATH": "/usr/bin"}
        server = Process(command, self.folder / "php.log", env=environment)
        self.cleanup(server.wait_for(lambda: listens(self.port, self.host)).stop)
