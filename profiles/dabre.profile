agekit-profile 1
title The root partition of a laptop, ext4, 2017

# The study: Kadekodi, Nagarajan and Ganger captured this file system for Geriatrix
# (USENIX ATC 2018). These figures are a fit to their tables.

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     1K 2G x2
size    p60       1400
size    p70       3000
size    p85       10000
size    p99.9     3400000
size    p99.999   1400000000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     0 13
depth   p0.2      0.52
depth   p25       4
depth   p50       4.8
depth   p99.8     10
folders 1         250
folders 3         3500
folders 6         6000
folders 10        100
folders 12        1

# Only the ratio of an age to the end of the range counts.
age     range     16 8192 x2
age     p5        440
age     p15       3900
age     p20       4000
age     p30       9700
age     p99.5     16000
