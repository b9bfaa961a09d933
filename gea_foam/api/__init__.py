"""The Python interface. Import its names from `gea_foam` itself."""
