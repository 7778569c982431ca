"""The jobs of the library, from files to results and certificates."""
