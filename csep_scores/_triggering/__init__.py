"""How earlier earthquakes explain later ones: what the ETAS fit and the test of place share."""
