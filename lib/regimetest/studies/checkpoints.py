"""Finished blocks of replications on disk: a JSON file each, with a version and a checksum."""

import hashlib
import json
import warnings
from pathlib import Path

import numpy as np

from regimetest.base.inputs import Array
from regimetest.storage.files import write_atomic

VERSION = 1


class CheckpointWarning(UserWarning):
    """A checkpoint was damaged, and its replications are computed again."""


class Checkpoints:
    """The blocks of one experiment on one design; `key` digests their settings and code."""

    def __init__(self, folder: Path, key: str) -> None:
        self._folder, self._key = folder / f"v{VERSION}" / key[:24], key

    def load(self, rows: range) -> Array | None:
        """The saved values of the replications `rows`, or None."""
        path = self._path(rows)
        try:
            saved = json.loads(path.read_bytes())
            values = np.array(saved["values"], dtype=float)
            if saved["version"] == VERSION and saved["checksum"] == self._checksum(rows, values):
                return values
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, KeyError):
            pass
        message = f"The checkpoint {path} is damaged. Its replications are computed again."
        warnings.warn(message, CheckpointWarning, stacklevel=2)
        return None

    def save(self, rows: range, values: Array) -> None:
        """Write the block whole or not at all."""
        self._folder.mkdir(parents=True, exist_ok=True)
        saved = {"version": VERSION, "checksum": self._checksum(rows, values)}
        write_atomic(self._path(rows), json.dumps({**saved, "values": values.tolist()}))

    def _path(self, rows: range) -> Path:
        return self._folder / f"{rows.start}-{rows.stop}.json"

    def _checksum(self, rows: range, values: Array) -> str:
        head = f"{self._key} {rows} {values.shape}".encode()
        return hashlib.sha256(head + values.astype("<f8").tobytes()).hexdigest()
