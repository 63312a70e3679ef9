"""Watch new rows as they come."""

from hetcp.monitoring._alarm import Alarm
from hetcp.monitoring._monitor import Monitor

__all__ = ["Alarm", "Monitor"]
