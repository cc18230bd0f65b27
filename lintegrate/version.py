"""The version of this package. The build, the command line and stored records all read it here."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"


@cache
def build() -> str:
    """The version and a digest of the sources, such as `0.2.0+1a2b3c4d`. Two commits can have the same version."""
    return f"{VERSION}+{digest_of_sources(Path(__file__).parent)}"


def digest_of_sources(package: Path) -> str:
    """It is the same wherever the package lies, and whichever line ends its files have."""
    files = sorted((file.relative_to(package).as_posix(), file) for file in package.rglob("*.py"))
    sources = [(name, file.read_bytes().replace(b"\r\n", b"\n")) for name, file in files]
    return hashlib.sha256(repr(sources).encode()).hexdigest()[:8]
