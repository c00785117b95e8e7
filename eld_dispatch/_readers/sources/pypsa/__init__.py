"""A folder written by PyPSA's `Network.export_to_csv_folder`, read as one bus."""
