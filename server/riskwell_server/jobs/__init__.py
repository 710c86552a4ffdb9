"""The queue of long work, and the threads, processes and cluster that do it."""
