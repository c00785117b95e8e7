"""The numbers by which compiled code tells the rivals apart."""

SPS_DE, HSDE, L_SHADE, SPSO, PSO_TVAC, PSO_CRAZY, NEW_PSO = range(7)

SWARMS = (SPSO, PSO_TVAC, PSO_CRAZY, NEW_PSO)
