"""`python -m lotsim`."""

from lotsim.experiments.cli import main

if __name__ == "__main__":
    main()
