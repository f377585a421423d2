"""The entry point of `lotsim` and of `python -m lotsim`."""

import gc
import os


def main() -> None:
    """Load the command line without the libraries' avoidable costs, and run it."""
    # The matrices are small, so threads for linear algebra only spin. If another program uses one
    # of the cores, they make the refined formula several times slower.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search all installed packages
    gc.disable()  # imports make many objects, and no garbage
    from lotsim import cli

    gc.freeze()
    gc.enable()
    cli.main()


if __name__ == "__main__":
    main()
