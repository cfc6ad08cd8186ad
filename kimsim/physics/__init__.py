"""The physical processes, one to a module. They work in code units, and take dt in those too."""
