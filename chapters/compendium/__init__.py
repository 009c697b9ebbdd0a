"""What the chapters share: the ledger, tables, the figure style and replays of the sources."""

from . import ledger
from .display import COLOURS, quote, table, use_style

__all__ = ["COLOURS", "ledger", "quote", "table", "use_style"]
