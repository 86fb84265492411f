"""`python -m windatlas`."""

from windatlas.cli import main

if __name__ == "__main__":
    main()
