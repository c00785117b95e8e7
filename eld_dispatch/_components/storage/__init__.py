"""Stores: batteries, pumped storage, and reservoirs with their inflow and cascades."""
