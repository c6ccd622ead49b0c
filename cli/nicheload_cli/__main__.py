import sys

from nicheload_cli.main import main

sys.exit(main())
