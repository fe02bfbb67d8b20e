"""`python -m relopt`."""

from relopt.cli import main

if __name__ == "__main__":
    main()
