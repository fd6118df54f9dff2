"""The data model (periods, events, cells and bins), and the utilities that all layers use."""
