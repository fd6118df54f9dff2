"""What every layer uses: errors, seeds, events, grids, periods and the door. All private."""
