"""`python -m kermack` is the `kermack` command."""

import sys

from ._command import main

if __name__ == "__main__":
    sys.exit(main())
