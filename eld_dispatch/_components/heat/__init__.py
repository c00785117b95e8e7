"""Combined heat and power: cogeneration units, boilers and the heat balance."""
