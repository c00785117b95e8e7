"""Reserve products, up and down, with their offers. The demand's own `reserve_mw` is in `reserve.py`."""
