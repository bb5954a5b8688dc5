"""`python -m sweep` is the geosweep command."""

from sweep.cli.app import main

if __name__ == "__main__":
    main()
