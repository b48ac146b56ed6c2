"""`python -m failfast`, which is how the workflow calls the command."""

from failfast.cli import main

if __name__ == "__main__":
    main()
