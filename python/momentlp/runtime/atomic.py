"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Literal

from momentlp.model.errors import InputError


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str], mode: Literal["w", "wb"] = "w") -> Iterator[IO[Any]]:
    """Open a draft that takes the place of `path` only if the block ends without an error.

    Text is UTF-8, with line ends left as they are written. A link is followed, and an existing
    file keeps its permissions. A failure to write raises `InputError`.
    """
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device must be written to, never replaced.
            with open(path, mode, **text) as stream:
                yield stream
        else:
            target = Path(os.path.realpath(path))
            with _draft_of(target) as draft, open(draft, mode, **text) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
    except OSError as error:
        raise InputError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. "
            "Choose a file in a folder that exists, has room and may be written to."
        ) from error


@contextlib.contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".momentlp-{secrets.token_hex(6)}.tmp")
    draft.touch(exist_ok=False)
    try:
        if target.exists():
            target.open("ab").close()  # A rename alone would overwrite a read-only file.
            shutil.copymode(target, draft)
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
