"""The Python half of the Catalyst host. Pipelines use the package `boltzlens`, not this one."""
