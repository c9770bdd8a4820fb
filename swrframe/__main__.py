"""`python -m swrframe`."""

from swrframe.cli import main

if __name__ == "__main__":
    main()
