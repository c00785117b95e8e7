"""A header → its quantity and unit of measure; quantities → a cost curve and limits."""
