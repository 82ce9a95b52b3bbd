"""The largest inputs accepted. Anything past them is refused before memory is allocated."""

ARMS = 10  # one digit a cell
PERIODS = 60  # the periods in which a sequence switches fit one 64-bit mask
PERIODS_EVALUATED = 240
DEGREE = 20  # of a polynomial trend
SCENARIOS = 64  # of all the outcomes together
HYPOTHESES = 15
OUTCOMES = 6  # with the first
NAME_LENGTH = 60  # of an arm
CLUSTERS_SEARCHED = 1_000
CLUSTERS_EVALUATED = 100_000
CLUSTERS_SHUFFLED = 1_000
SHUFFLES = 10_000  # assignments of sizes to rows: all of them up to this many, and then a sample of this many
CANDIDATES = 100_000  # allocations to sites, by default. To change it would change the lists that seeds give
MOST_CANDIDATES = 1_000_000
CANDIDATE_CELLS = 100_000_000  # candidates x sites
BATCH_PERIODS = 600  # batches x periods
CELLS_LISTED = 100_000
M = 10_000_000
RANGE_LENGTH = 10_000
SIZES = 50_000
SEQUENCES = 20_000  # with sites, over all their groups
GROUPS = 200  # of sites
TABLE_ENTRIES = 10_000_000  # sequences x parameters x parameters
GRID_POINTS = 10_000
FILE_BYTES = 10_000_000
TIES = 100  # designs listed for one answer
