agekit-profile 1
title The home partition of a laptop, ext4, 2018

# The study: Kadekodi, Nagarajan and Ganger captured this file system for Geriatrix
# (USENIX ATC 2018). These figures are a fit to their tables.

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     1K 4G x2
size    p30       670
size    p60       3800
size    p95       65000
size    p99.8     4400000
size    p99.99    100000000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     0 25
depth   p3        2
depth   p25       4.1
depth   p30       4.2
depth   p97       14
folders 1         30
folders 2         5
folders 5         1

# Only the ratio of an age to the end of the range counts.
age     range     15 3840 x2
age     p0.2      6.3
age     p10       30
age     p20       430
age     p50       560
age     p85       2500
