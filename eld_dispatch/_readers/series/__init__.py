"""Any table over time → periods × named columns. It serves demand, availability and prices."""
