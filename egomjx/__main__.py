"""`python -m egomjx`, the same as the `egomjx` command."""

from egomjx.cli.main import main

main()
