"""What the four modules of consistency tests share."""
