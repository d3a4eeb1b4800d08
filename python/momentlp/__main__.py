"""`python -m momentlp`."""

import sys

from momentlp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
