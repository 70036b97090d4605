"""A TCP relay in front of a real server: it counts, delays, adds TLS, or lets a test step in."""

import contextlib
import select
import socket
import threading
import time


class Relay:
    def __init__(self, target_port, *, delay=0.0, tls=None, on_request=None):
        self.requests = []
        """Each chunk that a client sent."""
        self.bytes_down = 0
        self._target = ("127.0.0.1", target_port)
        self._delay, self._tls, self._on_request = delay, tls, on_request
        self._lock = threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=256)
        self.port = self._listener.getsockname()[1]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            client = self._tls.wrap_socket(client, server_side=True) if self._tls else client
            stack.enter_context(client)
            server = stack.enter_context(socket.create_connection(self._target))
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._pass_on(client, server):
                pass

    def _pass_on(self, client, server):
        ready = select.select([client, server], [], [])[0][0]
        chunk = ready.recv(1 << 20)
        if ready is server:
            with self._lock:
                self.bytes_down += len(chunk)
            client.sendall(chunk)
        elif chunk:
            self.requests.append(chunk)
            if self._on_request:
                self._on_request(chunk)
            time.sleep(self._delay)
            server.sendall(chunk)
        return bool(chunk)
