"""`python -m hopfgen` is the `hopfgen` command."""

from hopfgen.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
