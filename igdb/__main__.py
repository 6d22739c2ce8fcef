"""`python -m igdb`."""

from igdb.cli.main import main

if __name__ == "__main__":
    main()
