"""`python -m lotsim`."""

from lotsim.cli import main

if __name__ == "__main__":
    main()
