"""Run the command as ``python -m ruinlib``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
