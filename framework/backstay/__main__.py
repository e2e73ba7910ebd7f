"""The `backstay` command."""

import gc
import os


def main() -> None:
    # Set before NumPy loads: idle BLAS threads slow its start and compete with model runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    from backstay.cli.app import app

    try:
        app(prog_name="backstay")
    finally:
        gc.freeze()  # spares a last search through all that was imported


if __name__ == "__main__":
    main()
