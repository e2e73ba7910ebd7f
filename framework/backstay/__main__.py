"""The `backstay` command."""

import os


def main() -> None:
    # Set before NumPy loads: idle BLAS threads slow its start and compete with model runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from backstay.cli.app import app

    app(prog_name="backstay")


if __name__ == "__main__":
    main()
