import sys

from fssa.cli import main

sys.exit(main())
