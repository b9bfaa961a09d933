"""The drivers that a case can name: weather files, and a coarser run."""
