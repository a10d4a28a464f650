"""`python -m regimetest`, for where the `regimetest` command is not on the path."""

import sys

from regimetest.your_data.command import main

if __name__ == "__main__":
    sys.exit(main())
