"""An accelerator of enumeration. `scope.accepts` says which problems it takes, and `batches` is its interface."""
