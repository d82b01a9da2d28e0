"""A relay on loopback that holds up what a server answers, as a slow network does."""

import socket
import socketserver
import threading
import time
from contextlib import suppress


class SlowNetwork:
    """`latency` is added to each round trip."""

    def __init__(self, server_port):
        self.latency = 0
        network = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                with suppress(OSError), socket.create_connection(("127.0.0.1", server_port)) as server:
                    threading.Thread(target=network.carry_requests, args=[self.request, server], daemon=True).start()
                    network.carry_answers(server, self.request)

        self.server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self.server.daemon_threads = True
        self.url = f"http://localhost:{self.server.server_address[1]}"
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()

    def carry_requests(self, browser, server):
        with suppress(OSError):
            while data := browser.recv(1 << 16):
                server.sendall(data)
            # The server learns late, too, that the browser has hung up.
            time.sleep(self.latency)
            server.shutdown(socket.SHUT_RDWR)

    def carry_answers(self, server, browser):
        while data := server.recv(1 << 16):
            if data.startswith(b"HTTP/"):
                time.sleep(self.latency)
            browser.sendall(data)

    def close(self):
        self.server.shutdown()
        self.server.server_close()
