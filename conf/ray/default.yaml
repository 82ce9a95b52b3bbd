# Where the work runs.
address: local  # local (a private Ray on this machine), auto (a running cluster) or host:port
workers: auto   # 0 runs in process; auto does so only for work shorter than Ray's start-up
