"""TLS keys that live for one run."""

from pathlib import Path

from distributed.security import Security


def make_keys(folder: Path) -> None:
    """Write a new key and its self-signed certificate, for their owner's eyes only."""
    new = Security.temporary()  # type: ignore[no-untyped-call]
    for file, content in (("key.pem", new.tls_worker_key), ("certificate.pem", new.tls_ca_file)):
        (folder / file).touch(mode=0o600, exist_ok=False)
        (folder / file).write_text(content)


def security(folder: Path) -> Security:
    """Every party shows the run's certificate, and trusts no other."""
    certificate, key = str(folder / "certificate.pem"), str(folder / "key.pem")
    files = {"tls_ca_file": certificate}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": key}
    return Security(require_encryption=True, **files)  # type: ignore[no-untyped-call]
