"""The import path that the simulator had in earlier releases."""
