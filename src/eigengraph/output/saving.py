"""Saving results to a versioned JSON file, and loading them."""

import hashlib
import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from eigengraph._utils.errors import InputError
from eigengraph._utils.version import __version__
from eigengraph._utils.writing import File, as_path, write_file
from eigengraph.output.encoding import decode, encode

Built = TypeVar("Built")

_FORMAT = "eigengraph results"
#: Raise this when older releases could not read a new file. Then add a sample to
#: tests/output/saved, and the way from the last format to the new one to `migrations`.
_VERSION = 4


def save(parts: Mapping[str, Any], file: File) -> None:
    """Write the fields of a record."""
    content = {name: encode(part) for name, part in parts.items()}
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": __version__,
        "sha256": _checksum(content),
        "results": content,
    }
    write_file(file, json.dumps(document, allow_nan=False) + "\n")


def restore(file: File, build: Callable[..., Built]) -> Built:
    """Return `build` called with the fields that `save` wrote, in this or any earlier release."""
    name = repr(str(file))
    document = _read(file)
    version = document.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise InputError(
            f"{name} is in format version {version}, from eigengraph {document.get('written_by')}; "
            f"this release reads up to version {_VERSION}. Upgrade eigengraph."
        )
    content = document.get("results")
    if version not in range(1, _VERSION + 1) or document.get("sha256") != _checksum(content):
        raise InputError(f"{name} is damaged or was edited: its checksum or version is wrong.")
    try:
        parts = {key: decode(part) for key, part in document["results"].items()}
        return build(**parts)
    except (AttributeError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{name} is damaged: {type(error).__name__}: {error}") from error


def _read(file: File) -> dict[str, Any]:
    data = as_path(file).read_bytes()
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        if _FORMAT.encode() in data[:100]:
            raise InputError(f"{str(file)!r} is damaged or cut short: {error}") from error
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(
            f"{str(file)!r} was not written by results.save(). Exported tables cannot be loaded."
        )
    return document


def _checksum(content: Any) -> str:
    """Taken on the values, so that changes of indentation or line ends do no harm."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
