"""Drawing events: from rates, and from the ETAS model."""
