"""The thresholds that choose between routes, or that size work for speed.

Those marked "Measured" come from timings on a CPU. Take the others as estimates. None comes from a
GPU. `benchmarks/crossovers.py` times the choices of "auto". The launch geometry of the
CUDA kernels is in `backends/cuda`, beside the code that depends on it.
"""

# --- Calls and batches ---

# Any process can spare this much, and asking the system would cost more than such a call.
TRIVIAL_BYTES = 1 << 20
# Under device="auto", host inputs go to a GPU from this many bytes of working set. It stands for
# a few milliseconds of CPU work.
GPU_WORTHWHILE_BYTES = 32 << 20
# Working set of one piece of a batch on the CPU, for each thread: near the size of the caches,
# yet enough work to hide Python's cost for each call.
CPU_PIECE_BYTES = 16 << 20
# The same on a GPU, when there are transfers to hide or a bar to move. It stands for several
# milliseconds of kernels.
GPU_PIECE_BYTES = 256 << 20
# A block of the command's input: enough for many overlapped pieces on a GPU, and little enough
# that output starts soon.
COMMAND_BLOCK_BYTES = 256 << 20
# Up to this many words on the host are checked against the modulus by argmax, which on short arrays
# costs a fraction of what max does.
ARGMAX_WORDS = 4096

# --- Products ---

# From this transform size, a product just over a power of two wraps around and is repaired.
WRAP_PRODUCT_SIZE = 4096
# The same for the rows of a Graeffe step, from this many coefficients in all of them.
WRAP_ROWS_TERMS = 8192
# The CPU stores rows shorter than this by columns, so that neighbouring rows share a vector.
CPU_SHORT_ROW = 16
# The same for the spectra of Graeffe steps, which are then transformed a row to a lane. Measured.
CPU_SHORT_SPECTRUM = 256
# Smaller results come from NumPy, whose allocator is quicker but does not align them.
CPU_ALIGNED_WORDS = 4096
# Constant tables that stay on the GPUs, beside the largest. The roots of three primes for
# transforms of length 2^23 take 192 MiB.
GPU_TABLE_CACHE_BYTES = 256 << 20
GPU_TABLE_CACHE_ENTRIES = 512

# --- Long integers and extensions ---

# Reduction and lifting are quadratic in the number of primes. Cutting integers into chunks keeps
# that number small but doubles the transforms, which pays for products of more limbs than this.
# Measured.
WHOLE_PRODUCT_LIMBS = 256
# A chunk has between half this many limbs and this many.
CHUNK_LIMBS = 32
# Limbs become bytes in slabs of this many, so that the passes over them stay in the cache.
CONVERSION_SLAB_LIMBS = 1 << 16
# A product tree brings the elements to invert down to this many, which are inverted one by one.
DIRECT_INVERSES = 64
# Up to this many terms, a Vandermonde matrix costs less than rounding up to a power of two.
VANDERMONDE_TERMS = 47
# Up to this degree of an extension, a remainder by one matrix product costs less than Barrett's two
# polynomial products.
REMAINDER_MATRIX_DEGREE = 96
# In degree k, about one polynomial in k is irreducible. This many are tested at a time.
IRREDUCIBLE_CANDIDATES = 32

# --- ZZ and QQ modulo many primes ---

# With more primes than both of these, products of long integers are faster. Measured.
MULTIMODULAR_MOST_PRIMES = 2048
MULTIMODULAR_PRIMES_PER_TERM = 4
# One list of primes, with transforms of this size, serves all short problems, so that their tables
# are built once.
MULTIMODULAR_COMMON_SIZE = 1 << 15
# Working set of one group of primes, for each CPU thread: near the size of the caches. Measured.
CPU_PRIME_GROUP_BYTES = 16 << 20
# The same on a GPU, where it stands for milliseconds of kernels.
GPU_PRIME_GROUP_BYTES = 1 << 30
# Up to this many primes, Garner's quadratic algorithm beats the lift by groups. Measured.
GARNER_PRIMES = 320
# Residues are lifted this many at a time, so that the steps of a lift stay in the cache. Measured.
CPU_LIFT_SLAB_RESIDUES = 1 << 18
# The same on a GPU, where it only keeps the limbs from taking as much memory as the result.
GPU_LIFT_SLAB_RESIDUES = 1 << 24
# Past this length the bound on a composition takes a noticeable time, so a sample of the terms is
# tried first.
SAMPLED_BOUND_LENGTH = 1 << 15
# Exact work of up to this size is not checked: asking the system would cost more than the work.
TRIVIAL_EXACT_BYTES = 1 << 16

# --- Polynomial composition ---

# Hart–Novocin's work follows the whole length of f(g), and Kinoshita–Li's the terms wanted.
# The first is faster while the whole is at most this many times the wanted. Measured.
HART_NOVOCIN_RATIO = 16
# It makes fewer calls too, so it also wins up to this many terms of f(g) in the batch. Measured.
HART_NOVOCIN_SHORT_TERMS = 1 << 13
# Up to this length of f, Hart–Novocin is Horner's rule with more calls. Measured.
POLYNOMIAL_HORNER_TERMS = 4
# The paper's ℓ, the terms of f in one block, is at least this and at most twice this. It is chosen
# so that the blocks fill a binary tree. Measured.
HART_NOVOCIN_BLOCK = 4

# --- Series composition ---

# Below this length, looking for a cheaper route (valuation, monomial) costs more than it saves.
INSPECT_LENGTH = 256
# Up to these lengths of f, Horner's rule beats Kinoshita–Li level by level, and its fused kernel.
# Measured.
HORNER_TERMS = 20
HORNER_FUSED_TERMS = 12
# Where a product takes several primes, Brent–Kung comes between the two up to here. Measured.
BRENT_KUNG_SERIES_TERMS = 36
# Over ZZ and QQ, the size of the numbers decides for series of up to this length.
EXACT_LENGTH = 256
# With more terms in f than this, a g of at most these bits takes the fused kernel. Measured.
EXACT_FUSED_TERMS = 5
EXACT_FUSED_BITS = 200
# With more than this, numbers too long for primes to pay take Brent–Kung. Measured.
EXACT_HORNER_TERMS = 10
# Python's cost for one of Horner's products is the fused kernel's for this many coefficients.
# Measured.
FUSED_TERMS_PER_PRODUCT = 256
# Costs in the units of work of the fused Brent–Kung, in which a product of k terms is k². Measured.
SCHOOLBOOK_COSTS = {
    "call": 100_000,  # one call of a kernel, from Python
    "copy": 50,  # for each term: the set-up of the fused Brent–Kung
    "linear": 150,  # for each term: the first step of Horner's rule
    "product": 140,  # for each term and prime: a product by transforms
    "level": 450,  # likewise: a level of Kinoshita–Li
    "bernstein": 130,  # for each term, times the characteristic: a level of Bernstein's algorithm
    "fused": 190,  # for each term: a level of the fused Kinoshita–Li
}
# A level of Bernstein's algorithm takes p − 1 products, and does the work of log₂ p others.
# Measured.
BERNSTEIN_CHARACTERISTICS = (2, 3, 5)

# --- One series g for many f ---

# From this many f, a single g may be prepared once instead of being composed anew with each.
SHARING_BATCH = 8
# Whoever makes a Composer is taken to have at least this many f, which sizes the tables.
COMPOSER_USES = 16
# The share of the memory limit that a Composer may keep. The rest is for the work at hand.
COMPOSER_KEPT_SHARE = 0.5
# A row of the product with the matrix of powers costs n·terms/2 multiplications, and one way up the
# chain O(n log n log terms). Past this length the gain is small, and the matrix is large. Measured.
POWER_MATRIX_LENGTH = 1024
# Building the matrix takes one product for each term, which this share of as many f repays.
# Measured.
POWER_MATRIX_USES_PER_TERM = 1 / 8
# The matrix is triangular. It is held as strips of this many columns, without their zero rows.
# Measured.
POWER_MATRIX_STRIP_COLUMNS = 64

# --- Other operations on series ---

# A Newton iteration starts from a fused composition of up to this length.
FUSED_START_LENGTH = 256
# That takes more arithmetic than the steps that it replaces, so all the series of a batch start
# from at most this many terms together. Measured.
CPU_FUSED_START_TERMS = 1024
# The same on a GPU, as an estimate of what fills the device.
GPU_FUSED_START_TERMS = 1 << 17
# Up to this length Newton's reversion beats the power projection, if its compositions are fused,
# the last one aside. Measured. A GPU keeps the power projection.
CPU_NEWTON_REVERSION_LENGTH = 1024
# A logarithm and an exponential cost about as much as the products of an exponent this large.
LOGARITHM_EXPONENT = 64
# In F(x, y), one level of a composition costs about as much as this many products of its length.
BIVARIATE_PRODUCTS_PER_LEVEL = 1
# A reversion and two compositions cost about as much as composing this many rows of F with one g.
BIVARIATE_REVERSION_ROWS = 12

# --- Arithmetic modulo a polynomial ---

# Residues that go through one batched product on the CPU, when a table of powers is built. With
# their transforms, which take some six times as much, they stay near the second-level cache.
CPU_POWERS_SLAB_BYTES = 128 << 10
# On a GPU the table grows in this many slabs: few launches, yet temporaries no larger than it.
GPU_POWERS_SLABS = 8
# An exponent longer than each of these repays a sliding window that is one bit wider.
POW_WINDOW_BITS = (24, 64, 200)
# Steps of the half-gcd that are taken one by one. Their matrix usually has half this degree, which
# is then just below a power of two, as are the degrees of the products of such matrices.
GCD_LEAF_STEPS = 60
# Up to this many problems over a prime field take those steps on the host, one problem after the
# other: a step of the whole batch costs as much in calls alone.
GCD_HOST_PROBLEMS = 6

# --- Brent–Kung and Shoup ---

# For one f of up to this length, Horner's rule is faster. Measured.
MODULAR_HORNER_TERMS = 16
# A baby step costs as much as this many giant steps.
BRENT_KUNG_BABY_STEP_COST = 2
# Many uses ask for a long table, but it grows past the length for one use only up to this size.
BRENT_KUNG_TABLE_BYTES = 256 << 20
# The CPU multiplies by this many columns of the table at a time, which stay in its caches.
BRENT_KUNG_CPU_COLUMNS = 2048
# From this many terms of h in a batch, two characteristic polynomials beat Berlekamp–Massey.
# Measured.
MINPOLY_TRACES_TERMS = 256

# --- Van der Hoeven–Lecerf, modulo h^e of degree n ---

# Brent–Kung's √terms products cost as much as the reduction to a series from about this many
# terms of f. Measured.
REDUCTION_TERMS = 8192
# From this many f for each g, Brent–Kung is little more than a matrix product, and lasts up to
# the second number of terms.
REDUCTION_SHARED_USES = 8
REDUCTION_SHARED_TERMS = 16384
# A linear h needs only shifts. Over ZZ and QQ, where products are dear, they pay sooner still.
REDUCTION_LINEAR_TERMS = 512
REDUCTION_EXACT_LINEAR_TERMS = 64
# A small e leaves a gcd, a characteristic polynomial and e compositions in a degree near n.
# They are repaid from about this value of n·e².
REDUCTION_LEAST_GAIN = 1 << 20
# Bernstein's method takes p products on each level. From p = 7 on, it loses on some degrees.
# Measured.
MOD_POWER_BERNSTEIN_PRIMES = (2, 3, 5)
# For a single f, it passes Brent–Kung at this many terms. Measured.
MOD_POWER_BERNSTEIN_TERMS = 4096
# It sums its p terms this many at a time, or √p if that is more, to bound the memory.
MOD_POWER_BERNSTEIN_TERMS_AT_ONCE = 32
# Tangling by halves untangles e − 1 times, one after the other. Up to this e it is the faster way.
TANGLE_HALVING_EXPONENT = 4
# "auto" looks for moduli with at most n·√n over this divisor distinct roots, which keeps the search
# near a thirtieth of Brent–Kung's time, but always for the second number of them.
ROOT_SEARCH_DIVISOR = 1 << 14
ROOT_SEARCH_FEWEST = 8

# --- Neiger–Salvy–Schost–Villard, in degree n ---

# With cubic matrix products, m²·n for the approximants balances n²/m for the steps at m ∝ ∛n. This
# is the factor. Measured.
NEIGER_BLOCK_SCALE = 1 / 3
# Degrees this far below a power of two leave room in the transforms at every level of PM-Basis.
NEIGER_DEGREE_FILL = 15 / 16
# A giant step, with its expansion and its slices, costs about this many baby steps.
NEIGER_GIANT_STEP_COST = 2
# Giant steps meet the baby steps this many at a time, which bounds their transforms' memory.
NEIGER_GIANT_CHUNK = 16

# --- Polynomial matrices ---

# From this many columns, one matrix fills the CPU's lanes, and it pays to store each one whole.
WIDE_MATRIX_COLUMNS = 16
# Up to this order, updating the whole basis at each step is cheaper than two more products.
# Measured.
M_BASIS_ORDER = 32
# Up to this size, expanding a determinant by minors costs less than the pivots of one more kernel.
DETERMINANT_MINORS_SIZE = 4
# A quotient is found in at most this many blocks for each row of the divisor. More blocks are
# no more arithmetic, but more calls.
MATRIX_DIVISION_BLOCKS_PER_ROW = 4
