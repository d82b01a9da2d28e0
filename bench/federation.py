"""A federation's signed list of thousands of apps, of which the school uses ten."""

import time

from servers import Server
from support import pki
from support.chromium import Site
from support.hallpass import Hallpass
from support.processes import eventually
from support.saml import METADATA, App, instant, key_descriptor
from support.signing import sign_xml


def aggregate(members: list[App], signer: pki.Pair, mebibytes: int) -> bytes:
    """The others have what federations' entries have: two certificates, names, and wishes for attributes."""
    wishes = "".join(f'<RequestedAttribute Name="urn:oid:2.5.4.{n}" FriendlyName="detail{n}"/>' for n in range(8))
    other = f"""<EntityDescriptor entityID="https://NAME.example/sp">
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
{key_descriptor(signer, "signing")}{key_descriptor(signer, "encryption")}
<AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" index="0"
 Location="https://NAME.example/acs"/>
<AttributeConsumingService index="0"><ServiceName xml:lang="en">NAME</ServiceName>{wishes}</AttributeConsumingService>
</SPSSODescriptor>
<ContactPerson contactType="technical"><EmailAddress>it@NAME.example</EmailAddress></ContactPerson>
</EntityDescriptor>"""
    count = (mebibytes << 20) // len(other.replace("NAME", "app00000"))
    entities = [other.replace("NAME", f"app{n:05}") for n in range(count)]
    entities += [app.metadata.read_text() for app in members]
    start = f'<EntitiesDescriptor xmlns="{METADATA}" ID="_all" validUntil="{instant(86400)}">'
    return sign_xml(f"{start}{''.join(entities)}</EntitiesDescriptor>", signer).encode()


def take_in(hallpass: Hallpass, server: Server, mebibytes: int) -> None:
    """Adds the ten apps to a running server, which fetches the list as it reloads."""
    members = [App(hallpass.folder, f"member{n}") for n in range(10)]
    signer = pki.make(hallpass.folder, "federation")
    document, fetches = aggregate(members, signer, mebibytes), []

    def answer(*request: object) -> tuple[int, dict[str, int], bytes]:
        fetches.append(request)
        return 200, {"content-length": len(document)}, document

    site = Site(answer)
    source = {"kind": "saml", "metadata": site.url, "metadata_signer": signer.certificate, "name_id": "email"}
    browser = hallpass.signed_in("plain")
    memory_before, cpu_before = server.mebibytes("Rss"), server.cpu_seconds()
    hallpass.reload(apps={f"member{n}": source | {"entity_id": app.entity_id} for n, app in enumerate(members)})
    eventually(lambda: browser.get("/go/member9").status == 200)
    for number, app in enumerate(members):
        app.accept(hallpass, browser.get(f"/go/member{number}"))
    cpu = server.cpu_seconds() - cpu_before
    time.sleep(15)
    memory_soon = server.mebibytes("Rss")
    time.sleep(75)
    site.close()
    print(
        f"a list of {len(document) / (1 << 20):.0f} MiB for ten apps: {len(fetches)} fetch(es), {cpu:.1f} s of CPU;"
        f" resident {memory_before:.0f} MiB before, {server.peak_mebibytes():.0f} at most,"
        f" {memory_soon:.0f} after 15 s, {server.mebibytes('Rss'):.0f} after 90 s"
    )
