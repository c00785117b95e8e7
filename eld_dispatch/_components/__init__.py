"""The rules of a case beyond each unit's range and each period's balance. `component.py` says what each provides."""
