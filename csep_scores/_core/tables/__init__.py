"""Text tables of events and rates, which both the readers and the door parse."""
