"""Stands before the real controller to add what cannot be had here: network faults and Windows' quirks."""

import re
import select
import socket
import ssl
import threading
import time
from contextlib import suppress

from asn1crypto import parser

BIND, BIND_RESPONSE, SEARCH, ENTRY, MODIFY, MODIFY_RESPONSE = 0, 1, 3, 4, 6, 7
APPLICATION = 1


def parts(data):
    """The BER values that stand side by side in `data`, each with its header."""
    found = []
    while data:
        length = parser.peek(data)
        found.append(data[:length])
        data = data[length:]
    return found


def content(value):
    return parser.parse(value)[4]


def octets(value):
    return parser.emit(0, 0, 4, value)


def sequence(*values, tag=16, kind=0):
    return parser.emit(kind, 1, tag, b"".join(values))


def answer(result, text="", operation=BIND_RESPONSE):
    code = parser.emit(0, 0, 10, bytes([result]))
    return sequence(code, octets(b""), octets(text.encode()), tag=operation, kind=APPLICATION)


def refusal(result, data):
    """A failed bind in Windows' words, which end in a NUL."""
    return answer(
        result, f"80090308: LdapErr: DSID-0C090447, comment: AcceptSecurityContext error, data {data}, v3839\0"
    )


def split_messages(data):
    whole = []
    with suppress(ValueError):
        while True:
            length = parser.peek(data)
            whole.append(data[:length])
            data = data[length:]
    return whole, data


def receive(connection):
    """None when only TLS's own records had arrived."""
    connection.setblocking(False)
    try:
        return connection.recv(65536)
    except ssl.SSLWantReadError:
        return None
    finally:
        connection.setblocking(True)


class Relay:
    def __init__(self, controller):
        self.controller = controller
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"ldaps://127.0.0.1:{self.listener.getsockname()[1]}"
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(controller.tls.certificate, controller.tls.key)
        self.sockets, self.silenced, self.used_by_people = [], set(), set()
        self.connections, self.searches, self.binds = 0, 0, []
        self.hang = self.hang_on_bind = self.cut_on_bind = self.garble = self.strip_tls = False
        self.delay = self.modifications = self.entries = 0
        self.range_size = self.bind_data = self.hidden = self.modify_refusal = self.reader_data = None
        # The result codes that go with `bind_data` and `modify_refusal`.
        self.bind_result, self.modify_result = 49, 19
        # A person's request of the kind in `held` waits for `release`, so that a test can act at that very moment.
        self.held, self.released = None, threading.Event()
        threading.Thread(target=self.accept, daemon=True).start()

    def release(self):
        self.released.set()

    def wait_if_held(self, kind):
        if kind == self.held:
            self.released.wait(60)

    def close(self):
        with suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.close_connections()
        self.release()

    def close_connections(self):
        for connection in list(self.sockets):
            with suppress(OSError):
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def silence_connections(self):
        """As a firewall does that has forgotten them."""
        self.silenced.update(self.sockets)

    def user_binds(self):
        return [name for name in self.binds if not name.startswith("svc-sso")]

    def reader_binds(self):
        return [name for name in self.binds if name.startswith("svc-sso")]

    def accept(self):
        with suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                self.connections += 1
                self.sockets.append(client)
                if not self.hang:
                    threading.Thread(target=self.serve, args=[client], daemon=True).start()

    def upstream(self):
        if self.strip_tls:
            return socket.create_connection((self.controller.address, 389))
        context = ssl.create_default_context(cafile=self.controller.ca.certificate)
        return context.wrap_socket(
            socket.create_connection((self.controller.address, 636)), server_hostname="127.0.0.1"
        )

    def serve(self, client):
        with suppress(OSError), self.tls.wrap_socket(client, server_side=True) as client, self.upstream() as server:
            self.sockets += [client, server]
            for connection in [client, server]:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            unread, range_starts = {client: b"", server: b""}, {}
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (chunk := receive(source)) and chunk is not None:
                        return
                    whole, unread[source] = split_messages(unread[source] + (chunk or b""))
                    if self.hang or client in self.silenced:
                        continue
                    time.sleep(self.delay if whole and source is client else 0)
                    for message in whole:
                        number, operation, *controls = parts(content(message))
                        handle = self.request if source is client else self.response
                        target, operation = handle(number, operation, range_starts, client, server)
                        if target:
                            target.sendall(sequence(number, operation, *controls))

    def request(self, number, operation, range_starts, client, server):
        kind = parser.parse(operation)[2]
        if kind == BIND:
            _, name, password = (content(field) for field in parts(content(operation)))
            self.binds.append(name.decode())
            if not password:
                return client, answer(0)
            if name.startswith(b"svc-sso"):
                if self.reader_data:
                    return client, refusal(49, self.reader_data)
            else:
                self.used_by_people.add(client)
                self.wait_if_held(kind)
                if self.cut_on_bind:
                    raise ConnectionResetError
                if self.hang_on_bind:
                    return None, None
                if self.bind_data:
                    return client, refusal(self.bind_result, self.bind_data)
        if kind == MODIFY:
            self.modifications += 1
            self.wait_if_held(kind)
            if self.modify_refusal:
                return client, answer(self.modify_result, self.modify_refusal, MODIFY_RESPONSE)
        if kind == SEARCH:
            self.searches += 1
            *fields, wanted = parts(content(operation))
            if found := re.search(rb"(tokengroups);range=(\d+)-\*", wanted, re.IGNORECASE):
                range_starts[number] = int(found[2])
                operation = sequence(*fields, sequence(octets(found[1])), tag=SEARCH, kind=APPLICATION)
        return server, operation

    def response(self, number, operation, range_starts, client, _server):
        if parser.parse(operation)[2] != ENTRY:
            return client, operation
        self.entries += 1
        dn, attributes = parts(content(operation))
        if self.garble:
            return client, sequence(dn, tag=ENTRY, kind=APPLICATION)
        sent = []
        for attribute in parts(content(attributes)):
            name, values = parts(content(attribute))
            if self.range_size and content(name).lower() == b"tokengroups":
                values, start = parts(content(values)), range_starts.get(number, 0)
                end = start + self.range_size
                name = octets(f"tokenGroups;range={start}-{end - 1 if end < len(values) else '*'}".encode())
                values = sequence(*values[start:end], tag=17)
            if content(name).decode() != self.hidden:
                sent.append(sequence(name, values))
        return client, sequence(dn, sequence(*sent), tag=ENTRY, kind=APPLICATION)
