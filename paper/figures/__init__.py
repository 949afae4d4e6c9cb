"""A counterpart of each results figure of the paper, one module a geometry."""
