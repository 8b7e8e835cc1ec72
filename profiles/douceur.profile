agekit-profile 1
title Over 10,000 Windows PCs, 1998

# The study: Douceur and Bolosky, "A Large-Scale Study of File-System Contents",
# ACM SIGMETRICS Performance Evaluation Review 27(1), 1999.
# These figures are a fit to the tables that Kadekodi, Nagarajan and Ganger made of it
# for Geriatrix (USENIX ATC 2018).

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     0 0  # empty files
size    range     1 8M x2
size    p15       160
size    p85       30000
size    p95       110000
size    p99       560000
size    p99.9     2500000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     0 15
depth   p5        0.99
depth   p25       2.3
depth   p70       4.9
depth   p75       5.3
folders 1         32
folders 2         64
folders 8         1

# Only the ratio of an age to the end of the range counts.
age     range     9 4718592 x2
age     p0.2      5
age     p20       9600
age     p40       35000
age     p75       140000
age     p99.5     1300000
