# Where the work runs.
address: local  # local (a private Ray on this machine), auto (a running cluster) or host:port
workers: auto   # 0 runs in process; auto does so until the work left is worth Ray's start-up
