"""How scores become a verdict: the units, the handicaps and the grades. All of it is private."""
