"""A loopback TCP relay that a test can cut, to make the server behind it unreachable."""

import select
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Pipe)
        self.target = ("127.0.0.1", urlsplit(url).port)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.cut = False
        self.hang_up_at = []  # each of these is dropped once, with the connection that sends it

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Pipe(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.target) as upstream:
            other = {self.request: upstream, upstream: self.request}
            while True:
                ready = select.select(other, [], [])[0][0]
                data = ready.recv(2**16)
                if self.server.cut or not data:
                    return
                if (words := self.server.hang_up_at) and words[0] in data:
                    del words[0]
                    return
                other[ready].sendall(data)
