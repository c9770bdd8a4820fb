"""Private helpers that know no hydrology: text, files, threads and argument checks."""
