"""`python -m fuelmap`."""

import sys

from fuelmap.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
