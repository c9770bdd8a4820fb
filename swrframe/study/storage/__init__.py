"""What a study keeps on disk, while it runs and when it has finished."""
