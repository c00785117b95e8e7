"""The `eld` command as a process of its own."""

import gc


def run() -> None:
    """What is imported stays to the end, so Python need not search it for garbage: not now, later or on exit."""
    gc.disable()
    from ._cli.app import main

    gc.freeze()
    gc.enable()
    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
