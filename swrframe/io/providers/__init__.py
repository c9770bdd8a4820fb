"""The habits of particular agencies and data sets."""
