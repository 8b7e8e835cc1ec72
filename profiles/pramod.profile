agekit-profile 1
title The root partition of another laptop, ext4, 2017

# The study: Kadekodi, Nagarajan and Ganger captured this file system for Geriatrix
# (USENIX ATC 2018). These figures are a fit to their tables.

# In bytes. "p90 N" says that 90% of the files are at or below N.
size    range     1K 32G x2
size    p40       970
size    p80       7900
size    p97       140000
size    p98       290000
size    p99       2000000
size    p99.9999  19000000000

# The folders between a file and the root; then how many folders there are at a few depths.
depth   range     0 36
depth   p20       6.7
depth   p25       7.1
depth   p40       8.3
depth   p99.999   38
folders 1         25
folders 3         2
folders 8         1

# Only the ratio of an age to the end of the range counts.
age     range     512 32768 x2
age     p0.5      650
age     p2        3900
age     p10       8200
age     p60       14000
