"""`regimetest report` with the defaults of the first release: the Gaussian test, with one lag."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from regimetest.your_data.command import add_options, report


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. In a checkout, `reports/` is at its root."""
    parser = argparse.ArgumentParser("python -m regimetest.your_data", description=__doc__)
    add_options(parser)
    parser.set_defaults(procedure="gaussian")
    places = Path(__file__).parents[3], Path.cwd(), *Path.cwd().parents
    root = next((place for place in places if (place / "notebooks/your_data.py").is_file()), Path())
    return report(parser.parse_args(arguments), root / "reports")


if __name__ == "__main__":
    sys.exit(main())
