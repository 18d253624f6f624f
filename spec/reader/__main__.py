"""Lets `python3 spec/reader` run the command."""

import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parent.parent)

from reader.command import main  # noqa: E402

sys.exit(main(sys.argv[1:]))
