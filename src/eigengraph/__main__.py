"""`python -m eigengraph`."""

import sys

from eigengraph.cli import main

if __name__ == "__main__":
    sys.exit(main())
