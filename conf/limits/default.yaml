# How much a run may use.
hours: 12.0             # an enumeration estimated to take longer is refused
disk_gb: 2.0            # search.keep=auto keeps every design while they fit in this
overcommit_disk: false  # start even if the estimate exceeds the free space
