"""Replaces a file in one step, so that a failure leaves the old one as it was."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def require_writable(file: Path) -> None:
    target = Path(os.path.realpath(file))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "Its folder does not exist", str(file))
    if target.exists() and not target.is_file():
        raise FileExistsError(errno.EEXIST, "It exists and is not a plain file", str(file))
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(file, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(file))


@contextlib.contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of `file` only if the block ends well."""
    require_writable(file)
    target = Path(os.path.realpath(file))  # A link stays a link.
    partial = target.with_name(f".tvsvd-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as stream:
            if target.exists():
                with contextlib.suppress(PermissionError):  # Some file systems have no modes.
                    shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(partial)):
            raise
        raise OSError(error.errno, error.strerror, str(file)) from error
    finally:
        partial.unlink(missing_ok=True)
