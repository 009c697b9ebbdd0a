"""A progress bar that only a terminal shows."""

from __future__ import annotations

import shutil
import sys
from typing import Any


def progress_bar(**options: Any) -> Any:
    """A tqdm bar on standard error, with these options."""
    from tqdm import tqdm

    on_terminal = sys.stderr and sys.stderr.isatty()
    # Some terminals report a size of zero, at which tqdm would draw nothing. This has a default.
    columns, lines = shutil.get_terminal_size()
    return tqdm(ncols=columns - 1, nrows=lines, disable=not on_terminal, **options)
