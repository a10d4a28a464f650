"""Writing files safely."""

import os
import time
import uuid
from os import PathLike
from pathlib import Path

# Windows refuses to move a file while a viewer, a virus scanner or another reader has it open.
WAITS = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0) if os.name == "nt" else ()


def draft_in(folder: Path) -> Path:
    """A new name for unfinished work, which git and DVC ignore."""
    return folder / f".{uuid.uuid4().hex}.tmp"


def replace(source: Path, target: Path) -> None:
    """Move `source` over `target`, and try again for two seconds if either is in use."""
    for wait in WAITS:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(wait)
    os.replace(source, target)


def write_new(path: Path, content: str | bytes) -> None:
    """Write a file that does not exist yet, through to the disk."""
    with path.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_atomic(path: str | PathLike[str], content: str | bytes) -> None:
    """Write so that a reader, or a crash, sees the old file or the whole new one."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(target.parent)!r}. Create it first.")
    draft = draft_in(target.parent)
    try:
        write_new(draft, content)
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        replace(draft, target)
    except OSError as error:
        raise naming(target, error) from None
    finally:
        if draft.exists():
            draft.unlink()


def naming(target: Path, error: OSError) -> OSError:
    """The same error, about the user's file and not about a draft of it."""
    cause = error.strerror or str(error)
    if WAITS and isinstance(error, PermissionError):
        cause += " (if another program has it open, close it)"
    return OSError(error.errno, cause, str(target))
