"""``python -m fetcard``."""

from fetcard.cli import main

if __name__ == "__main__":
    main()
