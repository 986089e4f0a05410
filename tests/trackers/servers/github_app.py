"""An App that is installed on a local GitHub's repositories."""

import base64
import json
from datetime import timedelta

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from tests.trackers.servers.base import TOKEN, zulu

KEY = rsa.generate_private_key(65537, 2048)
PEM = KEY.private_bytes(
    serialization.Encoding.PEM,
    serialization.PrivateFormat.TraditionalOpenSSL,
    serialization.NoEncryption(),
).decode()


def install_app(server, life=timedelta(hours=1)):
    """Gives the list to which each sign-in adds its claims."""
    serve, sign_ins = server.serve, []

    def serve_app(call):
        if "/installation" not in call.path:
            return serve(call)
        message, _, signature = call.headers["authorization"].split()[1].rpartition(".")
        decoded = [base64.urlsafe_b64decode(p + "==") for p in (signature, message.split(".")[1])]
        KEY.public_key().verify(decoded[0], message.encode(), padding.PKCS1v15(), hashes.SHA256())
        claims, root = json.loads(decoded[1]), server.routes[0][1].removesuffix("/repos/acme/shop")
        if claims["iss"] != "4711":
            return 401, {"message": "Integration not found"}
        if (call.method, call.path) == ("POST", f"{root}/app/installations/31/access_tokens"):
            sign_ins.append(claims)
            return 201, {"token": TOKEN, "expires_at": zulu(server.now + life)}
        is_installed = call.path.startswith(f"{root}/repos/acme/")
        return (200, {"id": 31}) if is_installed else server.not_found()

    server.serve = serve_app
    return sign_ins
