"""`python -m sojourn` is the command line."""

from sojourn._cli import main

if __name__ == "__main__":
    main(prog_name="sojourn")
