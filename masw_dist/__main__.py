from masw_dist.cli import main

main()
