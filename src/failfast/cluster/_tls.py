"""TLS keys that live for one run."""

import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed.security import Security


def make_keys(folder: Path) -> None:
    """Write a new key and its self-signed certificate, for their owner's eyes only."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "failfast")])
    now = datetime.datetime.now(datetime.UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - datetime.timedelta(days=1),
        not_valid_after=now + datetime.timedelta(days=365),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    for file, content in (("key.pem", secret), ("certificate.pem", certificate.public_bytes(pem))):
        (folder / file).touch(mode=0o600, exist_ok=False)
        (folder / file).write_bytes(content)


def security(folder: Path) -> Security:
    """Every party shows the run's certificate, and trusts no other."""
    certificate, key = str(folder / "certificate.pem"), str(folder / "key.pem")
    files = {"tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": key}
    return Security(require_encryption=True, **files)  # type: ignore[no-untyped-call]
