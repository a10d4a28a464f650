"""What the compendium's chapters call, and the commands that DVC runs."""

from regimetest.pipeline import moved
from regimetest.pipeline.chapter import Chapter

__all__ = ["Chapter"]

moved.install()
