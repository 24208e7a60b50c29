"""A proxy that ends TLS on loopback, with a certificate that it signs itself."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        try:
            with self.server.context.wrap_socket(self.request, server_side=True) as outer:
                with socket.create_connection(("127.0.0.1", self.server.behind)) as inner:
                    self.relay(outer, inner)
        except OSError:
            pass  # a client that distrusts the certificate hangs up

    def relay(self, outer, inner):
        while ready := select.select([outer, inner], [], [], 60)[0]:
            for source in ready:
                data = source.recv(1 << 16)
                if not data:
                    return
                (inner if source is outer else outer).sendall(data)


class TlsProxy(socketserver.ThreadingTCPServer):
    """Set `behind` to the port that it passes its connections to."""

    daemon_threads = True

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Relay)
        self.url = f"https://127.0.0.1:{self.server_address[1]}"
        self.certificate, key = folder / "certificate.pem", folder / "key.pem"
        command = "openssl req -x509 -newkey ed25519 -noenc -subj /CN=node".split()
        command += ["-addext", "subjectAltName=IP:127.0.0.1"]
        command += ["-keyout", key, "-out", self.certificate]
        subprocess.run(command, check=True, capture_output=True)
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(self.certificate, key)
        threading.Thread(target=self.serve_forever).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
